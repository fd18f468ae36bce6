"""Rerun the paper's 11 usable tables under the `paper` and `robust` variances."""

import pandas as pd

from benchmarks.publish import DOCS, JOBS, least_share, markdown, publish, ratio_text, span
from carcore.simulation import PaperModel, Scenario, beside_the_paper, simulate
from carcore.simulation.published import published_settings

TRIALS = 10_000


def compare(scenario: Scenario, trials: int, seed: int, jobs: int = 1) -> pd.DataFrame:
    """The published rows of one setting, beside ours under both variances."""
    ours = simulate(scenario, trials, seed, variance="paper", jobs=jobs).summary
    robust = simulate(scenario, trials, seed, jobs=jobs).summary.set_index("estimator")
    rows = beside_the_paper(scenario, ours)
    assert rows is not None and isinstance(scenario.population, PaperModel)
    rows = rows.assign(
        design=scenario.design,
        covariates=scenario.population.covariates,
        allocation=ratio_text(scenario.ratio),
        model=scenario.population.model,
        robust_coverage=rows.estimator.map(robust.coverage),
        robust_cautioned=rows.estimator.map(robust.cautioned),
        close=((rows.sd / rows.sd_paper - 1).abs() <= 0.08)
        & ((rows.se / rows.se_paper - 1).abs() <= 0.08)
        & ((rows.coverage - rows.coverage_paper).abs() <= 0.025),
    )
    setting = ["table", "design", "covariates", "allocation", "model", "estimator"]
    paired = [name + side for name in ("bias", "sd", "se", "coverage") for side in ("", "_paper")]
    return rows[[*setting, *paired, "available", "close", "robust_coverage", "robust_cautioned"]]


def main() -> None:
    settings = enumerate(published_settings(), 1)
    rows = pd.concat(
        [compare(scenario, TRIALS, seed, JOBS) for seed, scenario in settings], ignore_index=True
    )
    rows.to_csv(DOCS / "paper_comparison.csv", index=False, float_format="%.4f")

    judged = rows[rows.estimator != "lin_mim_ss"]
    tables = judged.groupby(["table", "design", "covariates", "allocation"]).close
    by_table = tables.agg(rows="size", close="sum").reset_index()
    apart = judged.assign(sd=judged.sd / judged.sd_paper, se=judged.se / judged.se_paper)
    apart = apart[~apart.close]
    misses = apart.groupby(["estimator", "model"]).agg(
        tables=("table", lambda tables: ", ".join(map(str, tables))),
        **{
            "our SD / theirs": ("sd", lambda v: span(v, 2)),
            "our SE / theirs": ("se", lambda v: span(v, 2)),
        },
    )
    publish(
        "validation.md",
        "paper",
        f"**{judged.close.sum()} of {len(judged)} rows ({judged.close.mean():.1%}) are close.**",
        markdown(by_table),
        "The rows that are not:",
        markdown(misses.reset_index()),
    )

    common = rows[~rows.estimator.str.endswith("_ss")].robust_coverage
    low = rows[rows.robust_coverage < 0.93]
    publish(
        "validation.md",
        "robust",
        f"Of the {len(common)} rows with common slopes, **{common.between(0.94, 0.96).mean():.1%} "
        f"cover 0.94 to 0.96**, and all cover {span(common)}. Of all {len(rows)} rows, {len(low)} "
        f"cover under 0.93 ({span(low.robust_coverage)}). They belong to "
        f"{', '.join(f'`{name}`' for name in sorted(set(low.estimator)))}, which carried a caution "
        f"in {least_share(low.robust_cautioned.min())} of those trials.",
    )


if __name__ == "__main__":
    main()

"""Run the cases, and write their table."""

import pkgutil
import sys
from importlib import import_module

import pandas as pd

from benchmarks import hard_trials
from benchmarks.hard_trials.case import Case, measure
from benchmarks.publish import DOCS, markdown, publish

TRIALS = 2_000
RESULTS = DOCS / "results" / "hard_trials.csv"
MOST_SILENT_MISSES, LEAST_REMEDY_COVERAGE, MOST_PLAIN_CAUTIONS = 0.06, 0.93, 0.08
_FEWEST_UNCAUTIONED = 200


def cases_by_module() -> dict[str, list[Case]]:
    names = [module.name for module in pkgutil.iter_modules(hard_trials.__path__)]
    modules = [import_module(f"{hard_trials.__name__}.{name}") for name in names if name[0] != "_"]
    return {
        module.__name__.rpartition(".")[2]: module.CASES
        for module in modules
        if hasattr(module, "CASES")
    }


def rerun(module: str, cases: list[Case]) -> None:
    """Replace one module's rows in the stored results."""
    rows = pd.DataFrame([{"module": module} | measure(case, TRIALS) for case in cases])
    if RESULTS.exists():
        stored = pd.read_csv(RESULTS)
        rows = pd.concat([stored[stored.module != module], rows])
    rows.sort_values("module", kind="stable").round(4).to_csv(RESULTS, index=False)


def missed_targets(results: pd.DataFrame) -> str:
    misses = []
    for row in results.to_dict("records"):
        if row["ok_and_missed"] > MOST_SILENT_MISSES:
            misses.append(f"{row['trial']} (`ok` and wrong in {row['ok_and_missed']:.2%})")
        if row["remedy_coverage"] < LEAST_REMEDY_COVERAGE:
            misses.append(f"{row['trial']} (the remedy covers {row['remedy_coverage']:.2%})")
        if row["module"] == "plain" and row["cautioned"] > MOST_PLAIN_CAUTIONS:
            misses.append(f"{row['trial']} (cautioned in {row['cautioned']:.2%})")
    return f"Targets missed: {'; '.join(misses) or 'none'}."


def table(results: pd.DataFrame) -> pd.DataFrame:
    def percent(shares: pd.Series) -> pd.Series:
        return shares.map(lambda share: "" if pd.isna(share) else f"{share:.1%}")

    uncautioned = 1 - results.cautioned
    coverage_if_ok = percent(1 - results.ok_and_missed / uncautioned)
    has_enough = uncautioned * results.trials >= _FEWEST_UNCAUTIONED
    columns = {
        "trial": results.trial,
        "covers": percent(results.coverage),
        "cautioned": percent(results.cautioned),
        "`ok` and wrong": percent(results.ok_and_missed),
        "covers if `ok`": coverage_if_ok.where(has_enough, "too few"),
        "remedy": results.remedy.fillna(""),
        "remedy covers": percent(results.remedy_coverage),
    }
    return pd.DataFrame(columns)


def main(chosen: list[str]) -> None:
    cases = cases_by_module()
    if unknown := set(chosen) - set(cases):
        raise SystemExit(f"No cases in {', '.join(unknown)}. Choose from {', '.join(cases)}.")
    for module in chosen or cases:
        rerun(module, cases[module])
    results = pd.read_csv(RESULTS)
    publish("validation.md", "hard trials", markdown(table(results)), missed_targets(results))


if __name__ == "__main__":
    main(sys.argv[1:])

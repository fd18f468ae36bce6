"""The home page's picture: the example trial with and without the patients who have gaps."""

from dataclasses import replace

from carapp.figures.forest import Forest
from carapp.figures.trial.forests import estimate_row, forest_of
from carapp.outcomes import scale_of
from carcore import Results


def beside_complete_cases(results: Results) -> tuple[Forest, str]:
    """The two estimates as a forest, and what to see in it."""
    dropping, keeping = results["fisher_cc"], results["fisher_mim"]
    labels = {"Complete cases": dropping, "With gaps kept": keeping}
    rows = [
        replace(
            estimate_row(estimate, scale_of(results)),
            label=f"{label} (n = {estimate.n:,})",
            primary=estimate is keeping,
            caution=False,
        )
        for label, estimate in labels.items()
    ]
    narrower = 1 - (keeping.ci_high - keeping.ci_low) / (dropping.ci_high - dropping.ci_low)
    caption = (
        f"Keeping the {keeping.n - dropping.n:,} patients who lack a covariate makes the interval "
        f"{abs(narrower):.0%} {'narrower' if narrower > 0 else 'wider'}, and the result is no "
        "longer only about those with complete records."
    )
    return forest_of(results, rows, keeping.arm), caption

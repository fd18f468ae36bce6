"""The learned estimators in words."""

from carapp.elements.names import estimator_name
from carapp.elements.numbers import percent
from carcore import Results, diagnostics
from carcore.catalog import LEARNED
from carcore.errors import listed

WHEN_TO_USE = {
    "lasso_mim": "The lasso suits many covariates, of which few are expected to matter.",
    "learned_mim": (
        "The lasso with trees suits an outcome that may depend on the covariates in a curved or "
        "interacting way."
    ),
}
_SUBTRACTED = (
    "the difference in means after subtracting from each outcome a prediction made without that "
    "patient, by {} (an extension of the cited method that has not been published)"
)
METHODS = {
    "lasso": _SUBTRACTED.format("a lasso with 10 folds and 5 repeats"),
    "learned": _SUBTRACTED.format(
        "a non-negative combination of extra trees and a lasso with 10 folds and 5 repeats"
    ),
}
R_CAVEAT = "R cannot repeat the random folds, so the predictions go unchecked too."
_MOST_NAMED = 8  # of the covariates that mattered


def what_was_learned(results: Results) -> list[str]:
    """A paragraph for each learned estimator that gave a result."""
    available = {estimate.estimator for estimate in results.estimates if estimate.available}
    return [
        f"{estimator_name(results.trial, name)} ({name}). {WHEN_TO_USE[name]} "
        f"{_mattered(results, name)} {_folds(results, name)}"
        for name in LEARNED
        if name in available and results.trial.covariates
    ]


def _mattered(results: Results, name: str) -> str:
    table = diagnostics.covariate_importance(results, name)
    rows = table[table.mattered]
    if rows.empty:
        return "No single covariate clearly improved its predictions."
    named = [
        f'"{results.trial.label(covariate)}" ({_rise(rise)})'
        for covariate, rise in zip(rows.covariate, rows.rise, strict=True)
    ]
    if len(named) > _MOST_NAMED:
        named = [*named[:_MOST_NAMED], f"{len(named) - _MOST_NAMED} more"]
    return f"What mattered, with the rise in prediction error when it is shuffled: {listed(named)}."


def _rise(share: float) -> str:
    return percent(share) if share < 10 else "over 1,000%"


def _folds(results: Results, name: str) -> str:
    """How much the estimate depends on the random split into folds."""
    share = diagnostics.fold_error(results, name).share_of_se.max()
    drawn = "folds" if name == "lasso_mim" else "folds and trees"
    amount = "under 1%" if share < 0.01 else f"about {percent(share)}"
    worst = ", for the arm that moves most" if len(results.trial.arms) > 2 else ""
    return f"Other random {drawn} would move the estimate by {amount} of its SE{worst}."

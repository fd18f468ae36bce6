"""The recommended primary estimator, with its reasons."""

from carcore.catalog import ESTIMATORS, Estimator
from carcore.estimation.linear import MIN_RESIDUAL_DF
from carcore.estimation.primary_rule import Choice, choose_primary
from carcore.preparation.trial import Trial
from carcore.results import Recommendation


def recommend(trial: Trial) -> Recommendation:
    """From the design, the cell sizes and the missingness; never from outcome values."""
    choice = choose_primary(trial.engine.fitter)
    estimator = ESTIMATORS[str(choice.estimator[0])]
    reasons = [_regression(trial, choice, estimator), *_adjustment(trial, choice, estimator)]
    return Recommendation(estimator.id, tuple(reasons))


def pooling_threshold(trial: Trial) -> int:
    """The ``pool_strata_below`` at which every cell can be fitted by all 20 estimators."""
    return int(trial.engine.fitter.rank("mim").item()) + 1 + MIN_RESIDUAL_DF


def _regression(trial: Trial, choice: Choice, estimator: Estimator) -> str:
    if choice.thin_strata[0]:
        return (
            "A stratum lacks an arm, or an arm has about one patient per stratum. Only ANCOVA "
            "with common slopes can be fitted then; pooling thin strata opens the other "
            "estimators."
        )
    planned = trial.batch.allocation is not None
    if choice.equal_allocation[0]:
        why = "Equal allocation was planned" if planned else "The arm sizes fit equal allocation"
        return f"{why}, where ANCOVA is as precise as the more complex regressions."
    why = "Unequal allocation was planned" if planned else "The arms are unequal in size"
    if estimator.regression == "lin":
        return f"{why}, so the arms are compared within each stratum and averaged."
    return f"{why}, where ToM weighting keeps the gain from adjustment and ANCOVA may not."


def _adjustment(trial: Trial, choice: Choice, estimator: Estimator) -> list[str]:
    if not trial.covariates:
        return ["No covariates are mapped, so only the strata are adjusted for."]
    if estimator.missing == "none":
        return ["No covariate varies within the strata, so there is nothing more to adjust for."]
    n, needed = choice.n[0], choice.n_needed[0]
    if not trial.batch.gaps.any():
        reasons = ["No covariate has gaps, so the ways of handling them all give the same result."]
    elif estimator.missing == "mim":
        reasons = [
            (
                "Missing indicators keep every patient and use the fact that a value is missing; "
                "the trial is large enough for them."
            )
        ]
    else:
        reasons = [
            (
                f"With {n:,} patients, fewer than the {needed:,} that missing indicators would "
                "need, gaps are filled with one value."
            )
        ]
    cell, cell_needed = choice.smallest_cell[0], choice.cell_needed[0]
    if estimator.specific:
        reasons.append(
            f"Each arm of each stratum has at least {cell:,} patients ({cell_needed:,} are "
            "needed), so each stratum gets its own slopes."
        )
    elif len(trial.strata) > 1:
        reasons.append(
            f"The strata share their slopes: separate ones need {cell_needed:,} patients in each "
            f"arm of each stratum, and the smallest has {cell:,}."
        )
    if choice.crowded[0]:
        reasons.append("There are under 5 patients per fitted term. Use fewer covariates.")
    return reasons

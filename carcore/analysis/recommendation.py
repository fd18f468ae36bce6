"""The recommended primary estimator, with its reasons."""

from carcore.analysis.design_checks import ADDITIVE, wasteful_crossing
from carcore.catalog import ESTIMATORS, MEASURES, Estimator
from carcore.errors import listed
from carcore.estimation.allocation import BEYOND_CHANCE
from carcore.estimation.primary_rule import Choice, choose_primary
from carcore.preparation.trial import Trial
from carcore.results import Recommendation

_MODELS = {
    "logistic": "a logistic regression, averaged over all patients",
    "poisson": "Poisson regressions, averaged over all patients, which need not fit to be valid",
    "mmrm": "a mixed model, which uses every visit that a patient attended",
    "logrank": "the covariate-adjusted log-rank method",
}
_CLOSE = 1.2  # the largest arm over the smallest


def recommend(trial: Trial, measure: str | None = None) -> Recommendation:
    """From the measure, the design, the cell sizes and the gaps; never from outcome values."""
    choice, measure = choose_primary(trial.engine.fitter), measure or trial.measure
    model = trial.outcome.model_for(measure)
    if model:
        estimator = Estimator(model, str(choice.gaps[0]))
        why = f"The {MEASURES[measure].name.lower()} is estimated by {_MODELS[model]}."
    else:
        estimator = ESTIMATORS[str(choice.estimator[0])]
        why = _regression(trial, choice, estimator)
    return Recommendation(estimator.id, (why, *_adjustment(trial, choice, estimator)))


def _regression(trial: Trial, choice: Choice, estimator: Estimator) -> str:
    stratified = len(trial.strata) > 1
    if choice.thin_strata[0] and not stratified:
        return "An arm has under three patients with an outcome, too few for a fit of its own."
    if choice.thin_strata[0]:
        remedy = (
            "Additive factors open" if wasteful_crossing(trial) else "Pooling thin strata opens"
        )
        return (
            "A stratum lacks an arm, or an arm has about one patient per stratum. ANCOVA with "
            f"common slopes still compares every arm then. {remedy} the other estimators."
        )
    planned = trial.batch.allocation is not None
    sizes = listed(f"{trial.with_outcome[arm]:,}" for arm in trial.arm_order)
    if choice.equal_allocation[0]:
        if not planned and trial.with_outcome.max() > _CLOSE * trial.with_outcome.min():
            return (
                f"No planned ratio is given. The arms have {sizes} patients with an outcome, too "
                f"few to rule out equal allocation at the {BEYOND_CHANCE:.1%} level, so ANCOVA is "
                "used. If the allocation was unequal, give the planned ratio."
            )
        why = "Equal allocation was planned" if planned else f"The arms are close in size ({sizes})"
        if len(trial.arms) > 2:
            return f"{why}, so ANCOVA, the simplest regression, is used."
        return f"{why}, where ANCOVA is as precise as the more complex regressions."
    why = "Unequal allocation was planned" if planned else f"The arms are unequal in size ({sizes})"
    if estimator.regression == "fisher":
        return f"{why}, but ANCOVA spends the fewest terms on the additive factors."
    if estimator.regression == "lin":
        how = "within each stratum and averaged" if stratified else "by their means"
        return f"{why}, so the arms are compared {how}."
    return f"{why}, where ToM weighting keeps the gain from adjustment and ANCOVA may not."


def _adjustment(trial: Trial, choice: Choice, estimator: Estimator) -> list[str]:
    stratified = trial.is_stratified
    if not trial.covariates:
        adjusted = "only the strata are" if stratified else "nothing is"
        return [f"No covariates are mapped, so {adjusted} adjusted for."]
    if estimator.missing == "none":
        cell = "an arm of a stratum" if stratified else "an arm"
        return [f"No covariate varies within {cell}, so none can be adjusted for."]
    n, needed = choice.n[0], choice.n_needed[0]
    if not trial.batch.gaps.any():
        reasons = [
            "No analysed patient has a gap, so the ways of handling gaps give the same result."
        ]
    elif estimator.missing == "mim":
        reasons = [
            (
                "Missing indicators keep the patients with gaps and use the fact that a value is "
                "missing; the trial is large enough for them."
            )
        ]
    else:
        reasons = [
            (
                f"With {n:,} outcomes, fewer than the {needed:,} that missing indicators would "
                "need, gaps are filled with one value."
            )
        ]
    cell, cell_needed = choice.smallest_cell[0], choice.cell_needed[0]
    if estimator.specific:
        reasons.append(
            f"Each arm of each stratum has at least {cell:,} patients ({cell_needed:,} are "
            "needed), so each stratum gets its own slopes."
        )
    elif len(trial.strata) > 1 and estimator.is_linear:
        reasons.append(
            f"The strata share their slopes: separate ones need {cell_needed:,} patients in each "
            f"arm of each stratum, and the smallest has {cell:,}."
        )
    if choice.crowded[0]:
        remedy = (
            f"To fit fewer, {ADDITIVE}." if wasteful_crossing(trial) else "Use fewer covariates."
        )
        reasons.append(f"There are under 5 patients per fitted term. {remedy}")
    return reasons

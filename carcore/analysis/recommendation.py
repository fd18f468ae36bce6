"""The recommended primary estimator, with its reasons."""

from carcore.analysis.clustered import recommend_for_clusters, recommend_for_pairs
from carcore.analysis.design_checks import ADDITIVE, wasteful_crossing
from carcore.catalog import ESTIMATORS, MEASURES, Estimator
from carcore.errors import listed
from carcore.estimation.allocation import BEYOND_CHANCE
from carcore.estimation.batch import Array
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.estimation.primary_rule import CROWDED_PATIENTS_PER_TERM, Choice, choose_primary
from carcore.preparation.trial import Trial
from carcore.results import Recommendation

_MODELS = {
    "logistic": "a logistic regression, averaged over all patients",
    "poisson": "Poisson regressions, averaged over all patients, which need not fit to be valid",
    "mmrm": "a mixed model, which uses every visit that a patient attended",
    "cmi": "ANCOVA of every patient, with missing outcomes imputed as the strategy says",
    "logrank": "the covariate-adjusted log-rank method",
}
_CLOSE_IN_SIZE = 1.2  # the largest arm over the smallest


def recommend(trial: Trial, measure: str | None = None) -> Recommendation:
    """Recommend a primary estimator for a measure, by default the trial's primary one.

    It follows from the measure, the design, the cell sizes and the gaps; never from outcome values.
    """
    if isinstance(trial.engine, ClusterEngine):
        return recommend_for_clusters(trial, trial.engine)
    choice = choose_primary(trial.engine.fitter)
    measure = measure or trial.measure
    model = trial.outcome.model_for(measure)
    if choice.paired[0] and model in ("logrank", "poisson"):
        return recommend_for_pairs(trial, model, measure)
    if model:
        gaps = ESTIMATORS[str(choice.estimator[0])].missing if choice.paired[0] else choice.gaps[0]
        estimator = Estimator(model, str(gaps))
        why = f"The {MEASURES[measure].name.lower()} is estimated by {_MODELS[model]}."
    else:
        estimator = ESTIMATORS[str(choice.estimator[0])]
        why = _why_this_regression(trial, choice, estimator)
    return Recommendation(estimator.id, (why, *_why_this_adjustment(trial, choice, estimator)))


def _why_this_regression(trial: Trial, choice: Choice, estimator: Estimator) -> str:
    if choice.paired[0]:
        return (
            "The strata hold about one patient of each arm, as matched pairs do. ANCOVA compares "
            "the arms within them; for pairs without covariates, that is the paired t test."
        )
    if choice.thin_strata[0]:
        return _why_with_thin_strata(trial)
    if choice.equal_allocation[0]:
        return _why_at_equal_allocation(trial)
    return _why_at_unequal_allocation(trial, estimator)


def _why_with_thin_strata(trial: Trial) -> str:
    if len(trial.strata) == 1:
        return "An arm has under three patients with an outcome, too few for a fit of its own."
    remedy = "Additive factors open" if wasteful_crossing(trial) else "Pooling thin strata opens"
    return (
        "A stratum lacks an arm, or an arm has about one patient per stratum. ANCOVA with "
        f"common slopes still compares every arm then. {remedy} the other estimators."
    )


def _why_at_equal_allocation(trial: Trial) -> str:
    planned = trial.batch.allocation is not None
    sizes = _arm_sizes(trial, trial.randomized)
    if not planned and not _close_in_size(trial.randomized):
        counts = f"{sizes} patients"
        if (trial.with_outcome != trial.randomized).any():
            counts += f", of whom {_arm_sizes(trial, trial.with_outcome)} have an outcome"
        return (
            f"No planned ratio is given. The arms have {counts}, too few to rule out equal sizes "
            f"at the {BEYOND_CHANCE:.1%} level, so ANCOVA is used. If the allocation was unequal, "
            "give the planned ratio."
        )
    why = "Equal allocation was planned" if planned else f"The arms are close in size ({sizes})"
    if len(trial.arms) > 2:
        return f"{why}, so ANCOVA, the simplest regression, is used."
    return f"{why}, where ANCOVA is as precise as the more complex regressions."


def _why_at_unequal_allocation(trial: Trial, estimator: Estimator) -> str:
    planned = trial.batch.allocation is not None
    sizes = _arm_sizes(trial, trial.randomized)
    why = "Unequal allocation was planned" if planned else f"The arms are unequal in size ({sizes})"
    lost_some = (trial.with_outcome != trial.randomized).any()
    if not planned and lost_some and _close_in_size(trial.randomized):
        why = (
            f"The arms are close in size ({sizes}), but missing outcomes leave them unequal "
            f"({_arm_sizes(trial, trial.with_outcome)})"
        )
    if estimator.regression == "fisher":
        return f"{why}, but ANCOVA spends the fewest terms on the additive factors."
    if estimator.regression == "lin":
        how = "within each stratum and averaged" if len(trial.strata) > 1 else "by their means"
        return f"{why}, so the arms are compared {how}."
    return f"{why}, where ToM weighting keeps the gain from adjustment and ANCOVA may not."


def _close_in_size(sizes: Array) -> bool:
    return bool(sizes.max() <= _CLOSE_IN_SIZE * sizes.min())


def _arm_sizes(trial: Trial, sizes: Array) -> str:
    return listed(f"{sizes[arm]:,}" for arm in trial.arm_order)


def _why_this_adjustment(trial: Trial, choice: Choice, estimator: Estimator) -> list[str]:
    """The reasons for the handling of gaps and for the slopes, and a warning of too many terms."""
    if not trial.covariates:
        adjusted = "only the strata are" if trial.is_stratified else "nothing is"
        return [f"No covariates are mapped, so {adjusted} adjusted for."]
    if estimator.missing == "none":
        cell = "an arm of a stratum" if trial.is_stratified else "an arm"
        if choice.paired[0]:
            cell = "a stratum"
        return [f"No covariate varies within {cell}, so none can be adjusted for."]

    reasons = [_why_this_handling_of_gaps(trial, choice, estimator)]
    smallest, needed = choice.smallest_cell[0], choice.cell_needed[0]
    if estimator.specific:
        reasons.append(
            f"Each arm of each stratum has at least {smallest:,} patients ({needed:,} are "
            "needed), so each stratum gets its own slopes."
        )
    elif len(trial.strata) > 1 and estimator.is_linear and not choice.paired[0]:
        reasons.append(
            f"The strata share their slopes: separate ones need {needed:,} patients in each "
            f"arm of each stratum, and the smallest has {smallest:,}."
        )
    if choice.crowded[0]:
        remedy = (
            f"To fit fewer, {ADDITIVE}." if wasteful_crossing(trial) else "Use fewer covariates."
        )
        reasons.append(
            f"There are under {CROWDED_PATIENTS_PER_TERM} patients per fitted term. {remedy}"
        )
    return reasons


def _why_this_handling_of_gaps(trial: Trial, choice: Choice, estimator: Estimator) -> str:
    if not trial.batch.gaps.any():
        return "No analysed patient has a gap, so the ways of handling gaps give the same result."
    if estimator.missing == "mim":
        return (
            "Missing indicators keep the patients with gaps and use the fact that a value is "
            "missing; the trial is large enough for them."
        )
    return (
        f"With {choice.n[0]:,} outcomes, fewer than the {choice.n_needed[0]:,} that missing "
        "indicators would need, gaps are filled with one value."
    )

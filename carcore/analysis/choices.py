"""Which estimators, measures and variance rules apply to a trial."""

from functools import partial

from carcore.analysis.margin import check_margin
from carcore.catalog import (
    CLUSTER,
    CMI,
    ESTIMATORS,
    MMRM_BY_ARM,
    MODEL_VARIANCES,
    MODELS,
    OUTCOME_TYPES,
)
from carcore.errors import PlanError, quoted
from carcore.estimation.repeated.engine import RepeatedEngine
from carcore.estimation.survival.competing import INCIDENCE_MEASURES
from carcore.preparation import Trial
from carcore.preparation.roles.subgroups import subgroup_members


def default_estimators(trial: Trial) -> tuple[str, ...]:
    """The ids of the estimators that are computed if the plan names none."""
    estimators = list(trial.outcome.estimators)
    engine = trial.engine
    if trial.visit and isinstance(engine, RepeatedEngine) and engine.is_small_for_own_model.any():
        estimators.remove(MMRM_BY_ARM)
    if model := trial.outcome.model_for(trial.measure):
        estimators.append(f"{model}_none")
    return tuple(dict.fromkeys(estimators))


def takes_variance(trial: Trial, rule: str) -> bool:
    """Whether this variance rule can be used in this trial."""
    if rule == "robust":
        return True
    if trial.plan.missing_outcome == "weight" or trial.plan.cluster:
        return False
    if rule in MODEL_VARIANCES:
        return bool(trial.visit)
    if rule == "anchored":
        return trial.imputes
    # The other rules are for two arms, and the log-rank method takes each pair of arms alone.
    return len(trial.arms) == 2 or trial.outcome.model == "logrank"


def check_choices(trial: Trial) -> None:
    """Refuse a variance rule, measure, estimator, margin or subgroup that does not apply."""
    plan = trial.plan
    _check_variance(trial)
    _check_measure(trial)
    if plan.primary:
        _check_estimator(trial, plan.primary)
    for estimator in plan.estimators:
        _check_estimator(trial, estimator)
    if plan.primary and trial.measure not in trial.outcome.measures_of(plan.primary):
        raise PlanError(
            f'"{plan.primary}" does not give the "{trial.measure}". Choose another "primary" or '
            '"measure".'
        )
    check_margin(trial)
    for subgroup in plan.subgroups:  # finding its members refuses one that cannot be formed
        trial.remember(("members", subgroup), partial(subgroup_members, trial, subgroup))


def _check_variance(trial: Trial) -> None:
    plan = trial.plan
    if plan.variance == "anchored" and not trial.imputes:
        raise PlanError(
            f'The "anchored" variance is for a continuous outcome, and "{plan.outcome}" is not '
            'one. Use "robust".'
        )
    if not takes_variance(trial, plan.variance):
        raise PlanError(
            f'The "{plan.variance}" variance is for two arms, and "{plan.treatment}" '
            f'has {len(trial.arms)}. Use "robust", or choose two "arms".'
        )


def _check_measure(trial: Trial) -> None:
    outcome = trial.outcome
    if trial.measure not in outcome.measures:
        raise PlanError(
            f'"{trial.plan.outcome}", as {OUTCOME_TYPES[outcome.kind]}, has no "{trial.measure}". '
            f"Choose from {quoted(outcome.measures)}.{_horizon_hint(trial)}"
        )


def _check_estimator(trial: Trial, estimator: str) -> None:
    if trial.outcome.takes(estimator):
        return
    column = trial.plan.outcome
    if trial.plan.cluster:
        raise PlanError(
            f'"{estimator}" takes patients as independent, and clusters were randomized. Choose '
            f"from {quoted(CLUSTER)}."
        )
    if estimator in CLUSTER:
        raise PlanError(
            f'"{estimator}" is for a cluster trial. Name what was randomized ("cluster").'
        )
    if estimator in CMI:
        raise PlanError(
            f'"{estimator}" needs a continuous outcome, and a strategy for intercurrent events '
            '("intercurrent"). Give one, or choose another estimator.'
        )
    if needed_type := MODELS.get(ESTIMATORS[estimator].regression):
        raise PlanError(
            f'"{estimator}" needs {OUTCOME_TYPES[needed_type]}, and "{column}" is not one. Choose '
            "another estimator."
        )
    raise PlanError(
        f'"{estimator}" does not serve "{column}". Choose another estimator.{_horizon_hint(trial)}'
    )


def _horizon_hint(trial: Trial) -> str:
    """A time to an event has no measure for the linear estimators until it has a horizon."""
    if trial.outcome.kind != "time_to_event":
        return ""
    if trial.plan.competing:
        return "" if trial.plan.horizon else ' Cumulative incidence and time lost need a "horizon".'
    if trial.measure in INCIDENCE_MEASURES:
        return ' Cumulative incidence and time lost need the "competing" events, and a "horizon".'
    if trial.outcome.linear_measures:
        return ""
    return ' Restricted means and survival need a "horizon".'

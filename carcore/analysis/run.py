"""Run a plan's estimators on a trial."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from carcore.analysis.cautions import cautions_for, explain
from carcore.analysis.margin import check_margin, is_non_inferior
from carcore.analysis.recommendation import recommend
from carcore.catalog import ESTIMATORS, MEASURES, MMRM, MODELS, OUTCOME_TYPES
from carcore.errors import PlanError, quoted
from carcore.estimation.allocation import is_equally_allocated
from carcore.estimation.effect import Effect
from carcore.estimation.repeated.engine import RepeatedEngine
from carcore.outcomes import Repeated
from carcore.plan import AVERAGE
from carcore.preparation import Trial
from carcore.preparation.roles.subgroups import subgroup_members
from carcore.results import Estimate, Results


def analyze_trial(trial: Trial) -> Results:
    check_choices(trial)
    plan, recommendation = trial.plan, recommend(trial)
    primary = plan.primary or recommendation.estimator
    names = dict.fromkeys([*(plan.estimators or default_estimators(trial)), primary])
    estimates = tuple(
        each
        for name in names
        for measure in trial.outcome.measures_of(name)
        for visit in _visits(trial, name)
        for each in _comparisons(trial, name, measure, primary, visit)
    )
    benchmark = _benchmark(trial, trial.measure)
    strata_only = tuple(_comparisons(trial, benchmark, trial.measure, primary, trial.visit))
    return Results(trial, estimates, primary, recommendation, benchmark, strata_only)


def _visits(trial: Trial, name: str) -> tuple[str, ...]:
    if isinstance(trial.outcome, Repeated) and ESTIMATORS[name].regression == "mmrm":
        return *trial.outcome.visits, AVERAGE
    return (trial.visit,)


def _comparisons(
    trial: Trial, name: str, measure: str, primary: str, visit: str
) -> Iterator[Estimate]:
    """Each arm against control. With no measure named, all three of a logistic fit are primary."""
    leads = measure == trial.measure or (
        trial.outcome.model == "logistic" and not trial.plan.measure
    )
    family = [_estimate(trial, name, arm, measure, visit) for arm in range(1, len(trial.arms))]
    adjusted = holm(np.array([each.p_value for each in family]))
    for each, p_holm in zip(family, adjusted.tolist(), strict=True):
        yield replace(
            each, primary=name == primary and leads and visit == trial.visit, p_holm=p_holm
        )


def holm(p_values: np.ndarray) -> np.ndarray:
    """Step-down adjustment. A comparison without a p-value still counts in the family."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def default_estimators(trial: Trial) -> tuple[str, ...]:
    """Those that are computed if the plan names none."""
    names, model = trial.outcome.estimators, trial.outcome.model_for(trial.measure)
    return tuple(dict.fromkeys([*names, *[f"{model}_none"] * bool(model)]))


def takes_variance(trial: Trial, rule: str) -> bool:
    if rule == "robust" or trial.plan.missing_outcome == "weight":
        return rule == "robust"
    if rule == "model":
        return bool(trial.visit)
    return len(trial.arms) == 2 or trial.outcome.model == "logrank"  # which takes each pair alone


def check_choices(trial: Trial) -> None:
    """Refuse a variance rule, measure, estimator, margin or subgroup that does not apply."""
    plan, outcome = trial.plan, trial.outcome
    if not takes_variance(trial, plan.variance):
        raise PlanError(
            f'The "{plan.variance}" variance is for two arms, and "{plan.treatment}" '
            f'has {len(trial.arms)}. Use "robust", or choose two "arms".'
        )
    horizon = ' Restricted means and survival need a "horizon".' * (not outcome.linear_measures)
    if trial.measure not in outcome.measures:
        raise PlanError(
            f'"{plan.outcome}", as {OUTCOME_TYPES[outcome.kind]}, has no "{trial.measure}". Choose '
            f"from {quoted(outcome.measures)}.{horizon}"
        )
    for name in filter(None, [plan.primary, *plan.estimators]):
        if not outcome.takes(name):
            kind = MODELS.get(ESTIMATORS[name].regression)
            why = (
                f'needs {OUTCOME_TYPES[kind]}, and "{plan.outcome}" is not one'
                if kind
                else f'does not serve "{plan.outcome}"'
            )
            raise PlanError(f'"{name}" {why}. Choose another estimator.{horizon * (not kind)}')
    if plan.primary and trial.measure not in outcome.measures_of(plan.primary):
        raise PlanError(
            f'"{plan.primary}" does not give the "{trial.measure}". Choose another "primary" or '
            '"measure".'
        )
    check_margin(trial)
    for subgroup in plan.subgroups:
        trial.remember(("members", subgroup), partial(subgroup_members, trial, subgroup))


def _benchmark(trial: Trial, measure: str) -> str:
    """As in the paper: Fisher's at equal allocation, else Lin's where it can be fitted."""
    completers_lead = trial.visit and trial.plan.primary not in (None, *MMRM)
    if (model := trial.outcome.model_for(measure)) and not completers_lead:
        return f"{model}_none"
    if is_equally_allocated(trial.batch)[0]:
        return "fisher_none"
    lin = (_effect(trial, "lin_none", arm, measure) for arm in range(1, len(trial.arms)))
    return "lin_none" if all(each.available[0] for each in lin) else "fisher_none"


def _effect(trial: Trial, name: str, arm: int, measure: str, visit: str | None = None) -> Effect:
    if visit not in (None, trial.visit):
        assert isinstance(trial.engine, RepeatedEngine) and isinstance(trial.outcome, Repeated)
        return trial.engine.effect_at(
            trial.outcome.weights(str(visit)), name, arm, trial.plan.variance
        )
    return trial.engine.effects(name, arm, trial.plan.variance)[measure]


def _estimate(trial: Trial, name: str, arm: int, measure: str, visit: str) -> Estimate:
    effect = _effect(trial, name, arm, measure, visit)
    notes = explain(effect, trial, cautions_for(trial, name, arm, measure))
    estimate, ci_low, ci_high, se, was_cut = on_own_scale(trial, effect, measure)
    notes += ("The interval was cut at the largest possible difference.",) * was_cut
    available = bool(effect.available[0])

    def number(values: np.ndarray) -> float:
        return float(values[0]) if available else np.nan

    has_margin = trial.plan.margin and available and measure == trial.measure
    relative_variance = np.nan
    benchmark = trial.remember(
        ("benchmark", measure, trial.plan.variance, trial.plan.primary),
        lambda: _benchmark(trial, measure),
    )
    if measure == trial.measure or benchmark in trial.outcome.estimators:
        relative_variance = (
            number(effect.se / _effect(trial, benchmark, arm, measure, visit).se) ** 2
        )
    means = np.clip(effect.means, *trial.outcome.mean_range(measure))  # a linear fit can overshoot
    return Estimate(
        estimator=name,
        arm=trial.arms[arm],
        measure=measure,
        estimate=estimate,
        se=se,
        df=number(effect.df),
        ci_low=ci_low,
        ci_high=ci_high,
        p_value=number(effect.p_value()),
        n=int(effect.n[0]),
        variance_reduction=1 - relative_variance,
        primary=False,
        status="unavailable" if not available else "caution" if notes else "ok",
        notes=notes,
        p_holm=np.nan,
        extra_patients=trial.n * (1 / relative_variance - 1),
        control_mean=number(means[:, 0]),
        arm_mean=number(means[:, 1]),
        visit=visit,
        endpoint=trial.plan.endpoint_name,
        non_inferior=is_non_inferior(trial, ci_low, ci_high) if has_margin else None,
    )


def on_own_scale(
    trial: Trial, effect: Effect, measure: str
) -> tuple[float, float, float, float, bool]:
    """Estimate, interval, SE (of the log, for a ratio), and whether an end was impossible."""
    if not effect.available[0]:
        return np.nan, np.nan, np.nan, np.nan, False
    kind, (lowest, highest) = MEASURES[measure], trial.outcome.mean_range(measure)
    values = kind.from_scale(np.concatenate([effect.estimate, *effect.interval(trial.plan.level)]))
    bound = highest - lowest if kind.scale == "identity" else np.inf
    estimate, low, high = np.clip(values, -bound, bound).tolist()
    se = float(effect.se[0]) * (estimate * (1 - estimate) if kind.scale == "logit" else 1)
    return estimate, low, high, se, bool(np.abs(values).max() > bound)

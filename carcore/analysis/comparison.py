"""One arm against control: from an estimator's arrays to a row of the results."""

from dataclasses import dataclass

import numpy as np

from carcore.analysis.cautions import (
    explain,
    gap_cautions,
    imbalance_cautions,
    measure_cautions,
    trial_cautions,
)
from carcore.analysis.clustered import cluster_columns, pair_cautions
from carcore.analysis.strategies import strategy_cautions
from carcore.catalog import BY_VISIT, COMMON_MMRM, MEASURES, MMRM
from carcore.estimation.allocation import is_equally_allocated
from carcore.estimation.effect import Effect
from carcore.estimation.repeated.engine import RepeatedEngine
from carcore.outcomes import Repeated
from carcore.preparation import Trial
from carcore.results import Estimate


@dataclass(frozen=True)
class ReportedEffect:
    """An effect on its measure's own scale: a ratio as a ratio. NaN if it is unavailable."""

    estimate: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    se: float = np.nan  # of the log, for a ratio
    was_cut: bool = False  # an end of the interval was impossible, and is at the bound instead


def on_own_scale(trial: Trial, effect: Effect, measure: str) -> ReportedEffect:
    """Bring an effect back from the scale on which it is tested, and keep it within bounds."""
    if not effect.available[0]:
        return ReportedEffect()
    kind = MEASURES[measure]
    tested = np.concatenate([effect.estimate, *effect.interval(trial.plan.level)])
    values = kind.from_scale(tested)

    lowest, highest = trial.outcome.mean_range(measure)
    bound = highest - lowest if kind.scale == "identity" else np.inf
    estimate, ci_low, ci_high = np.clip(values, -bound, bound).tolist()
    was_cut = bool(np.abs(values).max() > bound)

    se = float(effect.se[0])
    if kind.scale == "logit":
        se *= estimate * (1 - estimate)  # the delta method, from the logit to the probability
    return ReportedEffect(estimate, ci_low, ci_high, se, was_cut)


def compare_with_control(
    trial: Trial, estimator: str, arm: int, measure: str, visit: str
) -> Estimate:
    """One row of the results. What depends on the other rows, such as the verdict, comes later."""
    effect = _effect(trial, estimator, arm, measure, visit)
    available = bool(effect.available[0])
    reported = on_own_scale(trial, effect, measure)

    notes = notes_on(trial, estimator, arm, measure, visit)

    relative_variance = _relative_variance(trial, effect, arm, measure, visit)
    means = np.clip(effect.means, *trial.outcome.mean_range(measure))  # a linear fit can overshoot
    return Estimate(
        estimator=estimator,
        arm=trial.arms[arm],
        measure=measure,
        estimate=reported.estimate,
        se=reported.se,
        df=_if_available(effect, effect.df),
        ci_low=reported.ci_low,
        ci_high=reported.ci_high,
        p_value=float(effect.p_value()[0]),
        n=int(effect.n[0]),
        variance_reduction=1 - relative_variance,
        primary=False,
        status=_status(available, notes),
        notes=notes,
        p_holm=np.nan,
        extra_patients=trial.n * (1 / relative_variance - 1),
        control_mean=_if_available(effect, means[:, 0]),
        arm_mean=_if_available(effect, means[:, 1]),
        visit=visit,
        endpoint=trial.plan.endpoint_name,
        **cluster_columns(trial, estimator),
        covariance=_covariance(trial, effect),
        se_jackknife=_se_under(effect, "robust"),
        se_anchored=_se_under(effect, "anchored"),
    )


def _covariance(trial: Trial, effect: Effect) -> str:
    if effect.covariance is None or not (trial.visit and effect.available[0]):
        return ""
    return str(effect.covariance[0])


def _se_under(effect: Effect, rule: str) -> float:
    if rule not in effect.variances:
        return np.nan
    return _if_available(effect, np.sqrt(effect.variances[rule]))


def notes_on(trial: Trial, estimator: str, arm: int, measure: str, visit: str) -> tuple[str, ...]:
    """Every caution on one comparison, or the reason that it has no estimate."""
    effect = _effect(trial, estimator, arm, measure, visit)
    notes = list(explain(effect, trial))
    p_value = float(effect.p_value()[0])
    if not effect.available[0]:
        if not np.isnan(p_value):
            notes[0] += f" The log-rank test needs no ratio, and gives {_p_text(p_value)}."
        return tuple(notes)

    doubts = [doubt.caution for doubt in trial.doubts]  # these lead, since the rest may follow
    notes = [*doubts, *measure_cautions(trial, arm, measure), *notes]
    if _departs_from_by_arm(trial, estimator, arm, visit):
        notes.append(
            "A mixed model fitted in each arm gives an effect that differs from this one beyond "
            "chance. It does not assume that the arms share slopes and a covariance, which with "
            'dropout can bias this one. Prefer "MMRM by arm" (mmrm_by_arm).'
        )
    notes += strategy_cautions(trial, estimator, arm, visit)
    notes += [*trial_cautions(trial), *gap_cautions(trial, estimator, arm)]
    notes += imbalance_cautions(trial, estimator)
    notes += pair_cautions(trial, estimator)
    if _test_and_interval_disagree(effect, trial.plan.level):
        notes.append(
            f"The log-rank test ({_p_text(p_value)}) and the interval disagree on whether the arms "
            "differ, as they can near the limit or with many ties. Claim a difference only if both "
            "show it."
        )
    if on_own_scale(trial, effect, measure).was_cut:
        notes.append("The interval was cut at the largest possible difference.")
    return tuple(dict.fromkeys(notes))


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _departs_from_by_arm(trial: Trial, estimator: str, arm: int, visit: str) -> bool:
    if estimator not in COMMON_MMRM:
        return False
    assert isinstance(trial.engine, RepeatedEngine) and isinstance(trial.outcome, Repeated)
    weights = trial.outcome.weights(visit)
    return bool(trial.engine.departs_from_by_arm(weights, estimator, arm, trial.plan.variance)[0])


def _test_and_interval_disagree(effect: Effect, level: float) -> bool:
    """Only a test that is not the estimate over its standard error can."""
    if effect.test is None:
        return False
    low, high = effect.interval(level)
    return bool((low[0] > 0 or high[0] < 0) != (effect.p_value()[0] <= 1 - level))


def choose_benchmark(trial: Trial, measure: str) -> str:
    """The id of the strata-only estimator against which gains in precision are measured.

    A measure that has a model of its own takes that model. Otherwise it is as in the paper:
    Fisher's at equal allocation, and else Lin's where that can be fitted.
    """
    model = trial.outcome.model_for(measure)
    if trial.plan.primary in MMRM:
        model = "mmrm"
    has_dropouts = bool(trial.visit) or trial.imputes
    primary_uses_completers = has_dropouts and trial.plan.primary not in (None, *BY_VISIT)
    if model and not primary_uses_completers:
        return f"{model}_none"
    if trial.is_paired or is_equally_allocated(trial.batch)[0]:
        return "fisher_none"
    lin_can_be_fitted = all(
        _effect(trial, "lin_none", arm, measure, trial.visit).available[0]
        for arm in range(1, len(trial.arms))
    )
    return "lin_none" if lin_can_be_fitted else "fisher_none"


def _effect(trial: Trial, estimator: str, arm: int, measure: str, visit: str) -> Effect:
    variance = trial.plan.variance
    if visit == trial.visit:
        return trial.engine.effects(estimator, arm, variance)[measure]
    assert isinstance(trial.engine, RepeatedEngine) and isinstance(trial.outcome, Repeated)
    return trial.engine.effect_at(trial.outcome.weights(visit), estimator, arm, variance)


def _relative_variance(trial: Trial, effect: Effect, arm: int, measure: str, visit: str) -> float:
    """The effect's variance over the benchmark's, or NaN if there is none to compare with."""
    key = "benchmark", measure, trial.plan.variance, trial.plan.primary
    benchmark = trial.remember(key, lambda: choose_benchmark(trial, measure))
    if measure != trial.measure and benchmark not in trial.outcome.estimators:
        return np.nan
    benchmark_se = _effect(trial, benchmark, arm, measure, visit).se
    return _if_available(effect, effect.se / benchmark_se) ** 2


def _if_available(effect: Effect, values: np.ndarray) -> float:
    """The value for the one trial of the batch, or NaN if the effect is unavailable."""
    return float(values[0]) if effect.available[0] else np.nan


def _status(available: bool, notes: tuple[str, ...]) -> str:
    if not available:
        return "unavailable"
    return "caution" if notes else "ok"

"""Run a plan's estimators on a trial."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from carcore.analysis.cautions import explain, gap_cautions, trial_cautions
from carcore.analysis.recommendation import recommend
from carcore.catalog import MEASURES
from carcore.errors import PlanError
from carcore.estimation.allocation import is_equally_allocated
from carcore.estimation.effect import Effect
from carcore.plan import Plan
from carcore.preparation import Trial, prepare
from carcore.results import Estimate, Results
from carcore.table import Table


def analyze(
    data: Table | pd.DataFrame, plan: Plan, baseline: Table | pd.DataFrame | None = None
) -> Results:
    """Estimate the average treatment effect with each of the plan's estimators.

    Parameters
    ----------
    data : the trial, from ``read_table`` or as a DataFrame
    baseline : a second table, if the plan's ``baseline`` takes columns from one

    Raises
    ------
    CarError : if the plan does not fit the data. One estimator's failure is no error: its
        result is marked unavailable, with the reason.
    """
    return analyze_trial(prepare(data, plan, baseline))


def analyze_trial(trial: Trial) -> Results:
    plan, recommendation = trial.plan, recommend(trial)
    primary = plan.primary or recommendation.estimator
    names = list(dict.fromkeys([*(plan.estimators or trial.outcome.estimators), primary]))
    check_choices(trial)
    benchmark, arms = _benchmark(trial), range(1, len(trial.arms))

    cautions = trial_cautions(trial)

    def effects(name: str, arm: int) -> dict[str, Effect]:
        return trial.engine.effects(name, arm, plan.variance)

    def estimates(name: str) -> Iterator[Estimate]:
        for measure in effects(name, 1):
            family = [
                _estimate(
                    trial,
                    name,
                    arm,
                    measure,
                    effects(name, arm)[measure],
                    effects(benchmark, arm)["difference"],
                    [*cautions, *gap_cautions(trial, name, arm)],
                )
                for arm in arms
            ]
            adjusted = holm(np.array([each.p_value for each in family]))
            for each, p_holm in zip(family, adjusted.tolist(), strict=True):
                yield replace(each, primary=name == primary, p_holm=p_holm)

    every = tuple(each for name in names for each in estimates(name))
    return Results(trial, every, primary, recommendation, benchmark, tuple(estimates(benchmark)))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Step-down adjustment. A comparison without a p-value still counts in the family."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def check_choices(trial: Trial) -> None:
    """Refuse a variance rule or an estimator that does not apply to this trial."""
    if trial.plan.variance != "robust" and len(trial.arms) > 2:
        raise PlanError(
            f'The "{trial.plan.variance}" variance is for two arms, and "{trial.plan.treatment}" '
            f'has {len(trial.arms)}. Use "robust", or choose two "arms".'
        )
    for name in filter(None, [trial.plan.primary, *trial.plan.estimators]):
        if not trial.outcome.takes(name):
            raise PlanError(
                f'"{name}" needs a binary outcome, and "{trial.plan.outcome}" is not one. Choose '
                "another estimator."
            )


def _benchmark(trial: Trial) -> str:
    """As in the paper: Fisher's at equal allocation, else Lin's where it can be fitted."""
    if is_equally_allocated(trial.batch)[0]:
        return "fisher_none"
    lin = (
        trial.engine.effects("lin_none", arm, trial.plan.variance)
        for arm in range(1, len(trial.arms))
    )
    return "lin_none" if all(each["difference"].available[0] for each in lin) else "fisher_none"


def _estimate(
    trial: Trial,
    name: str,
    arm: int,
    measure: str,
    effect: Effect,
    benchmark: Effect,
    cautions: list[str],
) -> Estimate:
    notes, available = explain(effect, trial, cautions), bool(effect.available[0])

    def number(values: np.ndarray) -> float:
        return float(values[0]) if available else np.nan

    scaled = np.array(
        [number(each) for each in (effect.estimate, *effect.interval(trial.plan.level))]
    )
    relative_variance = number(effect.se / benchmark.se) ** 2
    bound = trial.outcome.largest_difference
    if MEASURES[measure].is_ratio:
        scaled, relative_variance = MEASURES[measure].from_scale(scaled), np.nan
    elif np.abs(scaled).max() > bound:
        scaled, notes = (
            np.clip(scaled, -bound, bound),
            (*notes, "The interval was cut at the largest possible risk difference."),
        )
    estimate, ci_low, ci_high = scaled.tolist()
    means = np.clip(effect.means, *trial.outcome.mean_range)  # a linear fit can overshoot a risk
    return Estimate(
        estimator=name,
        arm=trial.arms[arm],
        measure=measure,
        estimate=estimate,
        se=number(effect.se),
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
    )

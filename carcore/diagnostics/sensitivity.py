"""How far the primary result can be leaned on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.catalog import ESTIMATORS, Estimator
from carcore.estimation.effect import critical_value
from carcore.estimation.strata_effects import stratum_effects
from carcore.results import Estimate, Results


@dataclass(frozen=True)
class Agreement:
    """Of the other covariate-adjusted estimators that keep every patient."""

    compared: int
    agreeing: int  # whose interval lies on the same side of zero as the primary's, or spans it too
    lowest: float
    highest: float
    distinct: tuple[Estimate, ...]  # one of each result that neither primary nor benchmark gives
    strata_only: Estimate


def agreement(results: Results, arm: str | None = None) -> Agreement:
    primary = results.get(results.primary_estimator, arm)
    others = [
        each
        for each in results.estimates
        if (each.arm, each.measure) == (primary.arm, "difference")
        and each.available
        and not each.primary
        and ESTIMATORS[each.estimator].missing not in ("cc", "none")
    ]
    strata_only = next(each for each in results.strata_only if each.arm == primary.arm)
    distinct: list[Estimate] = []
    for each in others:
        if not any(each.same_as(seen) for seen in (primary, strata_only, *distinct)):
            distinct.append(each)
    values = [each.estimate for each in others] or [np.nan]
    agreeing = sum(each.side == primary.side for each in others)
    return Agreement(len(others), agreeing, min(values), max(values), tuple(distinct), strata_only)


def stratum_estimator(results: Results) -> Estimator:
    """The primary if it is one of the 20; else ANCOVA on every patient stands in."""
    primary = ESTIMATORS[results.primary_estimator]
    if primary.is_linear and primary.missing not in ("cc", "mpm"):
        return primary
    return Estimator("fisher", primary.missing if primary.missing in ("ccov", "imp") else "mim")


def effects_by_stratum(results: Results) -> pd.DataFrame:
    """stratum, arm, n, estimate, se, ci_low, ci_high; robust intervals, NaN where too thin."""
    trial, estimator, tables = results.trial, stratum_estimator(results), []
    for arm in range(1, len(trial.arms)):
        fitted = trial.engine.effects(estimator.id, arm)["difference"].available
        estimate, se, df = np.where(
            fitted, stratum_effects(trial.engine.fitter, estimator, arm), np.nan
        )[:, 0]
        margin = critical_value(df, trial.plan.level) * se
        bound = trial.outcome.largest_difference
        columns = {
            "stratum": trial.strata,
            "arm": trial.arms[arm],
            "n": trial.batch.counts[0][:, [0, arm]].sum(1),
            "estimate": estimate,
            "se": se,
            "ci_low": np.maximum(estimate - margin, -bound),
            "ci_high": np.minimum(estimate + margin, bound),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True)
class _Shift:
    """The primary difference if one arm's unobserved outcomes were higher by some amount."""

    primary: Estimate
    slope: float  # the share unobserved, negative for control
    share_variance: float  # that share is itself an estimate
    critical: float
    possible: tuple[float, float]  # a risk stays between 0 and 1

    @classmethod
    def of(cls, results: Results, arm: str, shifted: str) -> "_Shift":
        trial, primary = results.trial, results.get(results.primary_estimator, arm)
        index = trial.arms.index(shifted)
        share = 1 - trial.with_outcome[index] / trial.randomized[index]
        mean = primary.arm_mean if index else primary.control_mean
        lowest, highest = trial.outcome.mean_range
        return cls(
            primary,
            share if index else -share,
            share * (1 - share) / trial.randomized[index],
            float(critical_value(primary.df, trial.plan.level)),
            (lowest - mean, highest - mean),
        )

    def tipping_point(self) -> float:
        """The smallest possible shift at which an end of the interval is zero."""
        estimate, squared = self.primary.estimate, self.critical**2
        roots = np.roots(
            [
                self.slope**2 - squared * self.share_variance,
                2 * estimate * self.slope,
                estimate**2 - squared * self.primary.se**2,
            ]
        )
        real = roots[np.isreal(roots)].real
        real = real[(self.possible[0] <= real) & (real <= self.possible[1])]
        return float(real[np.abs(real).argmin()]) if len(real) else np.nan


def tipping_points(results: Results) -> pd.DataFrame:
    """arm, shifted_arm, missing, shift: a row per comparison and arm with missing outcomes.

    ``shift`` is how much higher that arm's unobserved outcomes must be, on average, than the
    analysis assumes, for the primary interval to reach or leave zero. NaN if no shift does it.
    """
    trial = results.trial
    missing = dict(zip(trial.arms, (trial.randomized - trial.with_outcome).tolist(), strict=True))
    rows = [
        (
            primary.arm,
            shifted,
            missing[shifted],
            _Shift.of(results, primary.arm, shifted).tipping_point(),
        )
        for primary in results.primaries
        for shifted in (primary.arm, trial.arms[0])
        if primary.available and missing[shifted]
    ]
    return pd.DataFrame(rows, columns=["arm", "shifted_arm", "missing", "shift"])


def tipping_curve(results: Results, arm: str, shifted_arm: str) -> pd.DataFrame:
    """shift, estimate, ci_low, ci_high, over a range that holds zero and the tipping point."""
    model = _Shift.of(results, arm, shifted_arm)
    reach = 1.4 * np.nan_to_num(abs(model.tipping_point()))
    reach = max(reach, float(np.nanstd(results.trial.batch.outcome)) * (1 if reach else 2))
    shift = np.linspace(max(-reach, model.possible[0]), min(reach, model.possible[1]), 81)
    estimate = model.primary.estimate + model.slope * shift
    margin = model.critical * np.sqrt(model.primary.se**2 + model.share_variance * shift**2)
    return pd.DataFrame(
        {
            "shift": shift,
            "estimate": estimate,
            "ci_low": estimate - margin,
            "ci_high": estimate + margin,
        }
    )

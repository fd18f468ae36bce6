"""Non-inferiority: docs/endpoints.md, "A margin"."""

import numpy as np
from scipy.special import stdtr

from carcore.catalog import MEASURES
from carcore.errors import PlanError
from carcore.preparation import Trial
from carcore.results import Estimate


def check_margin(trial: Trial) -> None:
    if (margin := trial.plan.margin) is None:
        return
    kind, better = MEASURES[trial.measure], trial.better_side(trial.measure)
    if kind.is_ratio and (margin - 1) * better >= 0:
        raise PlanError(
            f'With "{trial.plan.benefit}" values of "{trial.plan.outcome}" better, a worse '
            f"{kind.name.lower()} is {'below' if better > 0 else 'above'} 1, and so must the "
            f'"margin" be, not {margin:g}. Check it, and "benefit".'
        )
    largest = 0.5 if kind.scale == "logit" else np.ptp(trial.outcome.mean_range(trial.measure))
    if not kind.is_ratio and margin >= largest:
        share = " Ten percentage points are 0.1." * bool(largest <= 1)
        raise PlanError(f'The "margin" must be under {largest:g}, not {margin:g}.{share}')


def is_non_inferior(trial: Trial, low: float, high: float) -> bool:
    return bool(trial.side(low, high) == trial.better_side(trial.measure))


def verdict(trial: Trial, estimate: Estimate) -> str:
    """Inferior only if the whole interval is worse than the margin."""
    better = trial.better_side(trial.measure)
    if estimate.side == better:
        return "superior"
    side = trial.side(estimate.ci_low, estimate.ci_high)
    return {better: "non-inferior", -better: "inferior"}.get(side, "inconclusive")


def one_sided_p(trial: Trial, estimate: Estimate) -> float:
    """Of the null that the arm is worse by the margin or more."""
    kind, value = MEASURES[trial.measure], estimate.estimate
    se = estimate.se / (value * (1 - value)) if kind.scale == "logit" else estimate.se
    distance = trial.better_side(trial.measure) * (
        kind.to_scale(value) - kind.to_scale(trial.boundary)
    )
    return float(stdtr(estimate.df, -distance / se))

"""Non-inferiority: docs/endpoints.md, "A margin"."""

import numpy as np
from scipy.special import stdtr

from carcore.catalog import MEASURES
from carcore.errors import PlanError
from carcore.preparation import Trial
from carcore.results import Estimate


def check_margin(trial: Trial) -> None:
    """Refuse a ratio's margin on the better side of 1, or a distance that cannot be reached."""
    margin = trial.plan.margin
    if margin is None:
        return
    kind = MEASURES[trial.measure]
    better = trial.better_side(trial.measure)
    if kind.is_ratio and (margin - 1) * better >= 0:
        raise PlanError(
            f'With "{trial.plan.benefit}" values of "{trial.plan.outcome}" better, a worse '
            f"{kind.name.lower()} is {'below' if better > 0 else 'above'} 1, and so must the "
            f'"margin" be, not {margin:g}. Check it, and "benefit".'
        )
    largest = 0.5 if kind.scale == "logit" else np.ptp(trial.outcome.mean_range(trial.measure))
    if not kind.is_ratio and margin >= largest:
        hint = " Ten percentage points are 0.1." if largest <= 1 else ""
        raise PlanError(f'The "margin" must be under {largest:g}, not {margin:g}.{hint}')


def one_sided_p(trial: Trial, estimate: Estimate) -> float:
    """The p-value for the null that the arm is worse than control by the margin or more."""
    kind = MEASURES[trial.measure]
    se = estimate.se
    if kind.scale == "logit":
        se /= estimate.estimate * (1 - estimate.estimate)  # back to the logit, which is tested
    from_margin = kind.to_scale(estimate.estimate) - kind.to_scale(trial.boundary)
    advantage = trial.better_side(trial.measure) * from_margin
    return float(stdtr(estimate.df, -advantage / se))

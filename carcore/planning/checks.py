"""Whether assumptions describe a trial, and what to change if they do not."""

import math
from dataclasses import fields
from itertools import pairwise
from typing import TYPE_CHECKING

from carcore import limits
from carcore.catalog import OUTCOME_TYPES
from carcore.errors import PlanError

if TYPE_CHECKING:
    from carcore.planning.assumptions import Assumptions

MOST_COVARIATES = 1_000
MOST_TREATED_ARMS = limits.ARMS - 1
LARGEST_RATIO = 100
TIME_UNITS = ("days", "weeks", "months", "years")
_MOST_LEVELS = 200
_MOST_EVENTS = 100_000  # of one patient
_LARGEST_EFFECT = 1_000  # as a ratio, or its inverse
_LARGEST_AMOUNT = 1e9  # of a time, a rate or a size, or its inverse
_ROUNDING = 1e-12  # a difference this small is rounding error
_ROUNDED_SHARES = 0.0201  # by which shares that were rounded may miss a sum of 1
_SHARE = "must lie between 0 and 1, such as 0.3 for 30%."
_SHARE_OR_NONE = "must be 0 or more and under 1, such as 0.1 for 10%."

_TIMED = ("control_median", "control_survival")
_FOLLOWED = "a count, or a time to event with a control median or survival"
# The fields that mean nothing without one of some others: those others, and their name in words.
_NEEDS = {
    "survival_at": (("control_survival",), "a control survival"),
    "accrual": (_TIMED, "a time to event with a control median or survival"),
    "follow_up": ((*_TIMED, "control_rate"), _FOLLOWED),
    "loss": ((*_TIMED, "control_rate"), _FOLLOWED),
    "loss_by": ((*_TIMED, "control_rate"), _FOLLOWED),
    "dispersion": (("control_rate",), "a count"),
    "correlation": (("dropout_by_visit",), "repeated measures, with dropout by visit"),
    "correlation_pattern": (("dropout_by_visit",), "repeated measures, with dropout by visit"),
    "cluster_cv": (("cluster_size",), "a trial with a cluster size"),
    "icc": (("cluster_size",), "a trial with a cluster size"),
    "average_over": (("cluster_size",), "a trial with a cluster size"),
}
_CHOICES = {
    "benefit": ("higher", "lower"),
    "time_unit": TIME_UNITS,
    "correlation_pattern": ("constant", "decaying"),
    "multiplicity": ("holm", "none"),
    "average_over": ("participants", "clusters"),
}


def check(given: "Assumptions") -> None:
    """Raise a ``PlanError`` for the first fault."""
    check_outcome = {
        "continuous": _check_means,
        "repeated": _check_visits,
        "binary": _check_risks,
        "ordinal": _check_scale,
        "count": _check_rates,
        "time_to_event": _check_times,
    }[given.outcome_type]
    _check_fields(given)
    check_outcome(given)
    _check_covariates(given)
    _check_design(given)
    if given.cluster_size is not None:
        _check_clusters(given)
    _check_hypothesis(given)


def _check_fields(given: "Assumptions") -> None:
    for field in fields(given):
        name = field.name
        value = getattr(given, name)
        if value == field.default:
            continue
        for number in value if isinstance(value, tuple) else [value]:
            is_finite = not isinstance(number, float) or math.isfinite(number)
            _require(is_finite, f'"{name}" must be a finite number.')
        if name in _CHOICES:
            choices = " or ".join(f'"{choice}"' for choice in _CHOICES[name])
            _require(value in _CHOICES[name], f'"{name}" must be {choices}.')
        if name in _NEEDS:
            others, purpose = _NEEDS[name]
            is_used = any(getattr(given, other) is not None for other in others)
            _require(is_used, f'"{name}" is for {purpose}. Give that, or leave "{name}" out.')


def _check_means(given: "Assumptions") -> None:
    _require((given.sd or 0) > 0, "The SD must be above 0.")


def _check_visits(given: "Assumptions") -> None:
    _check_means(given)
    left = given.dropout_by_visit or ()
    _require(
        2 <= len(left) <= limits.VISITS,
        f"Give the dropout by each of 2 to {limits.VISITS} visits after baseline.",
    )
    _require(all(0 <= share < 1 for share in left), f"The dropout by each visit {_SHARE_OR_NONE}")
    _require(
        all(earlier <= later for earlier, later in pairwise(left)),
        "The dropout by a visit counts everyone who has left so far, so it cannot fall.",
    )
    _require(
        not given.dropout, 'Count all dropout in the dropout by visit, and leave "dropout" out.'
    )
    _require(
        0 <= given.correlation <= 0.999, "The correlation between visits must be from 0 to 0.999."
    )


def _check_risks(given: "Assumptions") -> None:
    control = given.control_risk or 0
    _require(0 < control < 1, f"The control risk {_SHARE}")
    treated = control + (given.effect or 0)
    _require(
        _ROUNDING < treated < 1 - _ROUNDING,
        f"The control risk plus the effect gives a treated risk of {100 * treated:z.4g}%. "
        "It must lie between 0% and 100%: change either.",
    )


def _check_scale(given: "Assumptions") -> None:
    _require_ratio(given.odds_ratio, "odds ratio")
    shares = given.control_shares or ()
    _require(len(shares) <= _MOST_LEVELS, f"A scale can have at most {_MOST_LEVELS} levels.")
    _require(
        all(0 <= share <= 1 for share in shares),
        "The share at each level must be from 0 to 1, such as 0.3 for 30%.",
    )
    _require(
        abs(sum(shares) - 1) < _ROUNDED_SHARES,
        f"The shares at the levels add up to {100 * sum(shares):.4g}%. They must add up to 100%.",
    )
    _require(
        max(shares) < (1 - 1e-6) * sum(shares), "Control patients must be at two levels or more."
    )


def _check_rates(given: "Assumptions") -> None:
    _require_ratio(given.rate_ratio, "rate ratio")
    _require_amount(given.control_rate, "The control rate")
    _require_amount(given.follow_up, "Give each patient's follow-up, in the rate's unit. It")
    _require(
        (given.control_rate or 0) * (given.follow_up or 0) <= _MOST_EVENTS,
        f"That is over {_MOST_EVENTS:,} events for each patient. Give the rate and the follow-up "
        "in one unit of time.",
    )
    _require(
        given.dispersion is not None and 0 <= given.dispersion <= _LARGEST_AMOUNT,
        "Give the dispersion k, of 0 or more: a count of mean m has variance m + k m². Poisson "
        "counts have 0, but counts in patients nearly always vary more.",
    )
    _check_loss(given)


def _check_times(given: "Assumptions") -> None:
    _require_ratio(given.hazard_ratio, "hazard ratio")
    if given.event_share is not None:
        _require(
            _ROUNDING < given.event_share <= 1,
            "The event share must be above 0 and at most 1 (100%).",
        )
        return
    if given.control_survival is None:
        _require_amount(given.control_median, "The control median")
    else:
        _require(0 < given.control_survival < 1, f"The control survival {_SHARE}")
        _require_amount(given.survival_at, 'Give the time of that survival ("survival_at"). It')
    _require(given.accrual >= 0, "The time of accrual must be 0 or more.")
    _require(
        given.follow_up is not None and given.follow_up >= 0,
        "Give the follow-up, of 0 or more: the time from the last patient's entry to the analysis.",
    )
    _require_amount(given.accrual + (given.follow_up or 0), "Accrual plus follow-up")
    _check_loss(given)


def _check_loss(given: "Assumptions") -> None:
    _require(0 <= given.loss < 1, f"The share lost to follow-up {_SHARE_OR_NONE}")
    if given.loss or given.loss_by is not None:
        _require_amount(given.loss_by, 'Give the time by which that share is lost ("loss_by"). It')


def _check_covariates(given: "Assumptions") -> None:
    _require(0 <= given.r2 < 1, "R² must be 0 or more and under 1, such as 0.3.")
    _require(0 <= given.missing < 1, f"The share missing {_SHARE_OR_NONE}")
    _require(
        given.covariates in range(MOST_COVARIATES + 1),
        f"The number of covariates must be a whole number from 0 to {MOST_COVARIATES:,}.",
    )
    _require(
        given.covariates > 0 or not (given.r2 or given.missing),
        "Without covariates, R² and the share missing must be 0. Give their number.",
    )
    if not given.missing:
        return
    _require(
        given.with_gaps in range(1, int(given.covariates) + 1),
        f"The number of covariates with gaps must be from 1 to {given.covariates}, the number "
        "of covariates. If none has gaps, set the share missing to 0.",
    )
    _require(
        0 <= given.r2_without_gaps <= given.r2,
        f"The R² of the covariates without gaps must be from 0 to {given.r2:g}, that of all.",
    )
    _require(
        given.with_gaps < given.covariates or not given.r2_without_gaps,
        "Every covariate has gaps, so leave out the R² of those without, or say that fewer "
        "have gaps.",
    )


def _check_design(given: "Assumptions") -> None:
    allowed = range(1, LARGEST_RATIO + 1)
    _require(
        len(given.ratio) == 2 and all(part in allowed for part in given.ratio),
        f"The allocation needs two whole numbers from 1 to {LARGEST_RATIO}, such as 2:1. Several "
        'treated arms each get the same part: give their number ("treated_arms").',
    )
    _require(
        given.treated_arms in range(1, MOST_TREATED_ARMS + 1),
        f"The number of treated arms must be a whole number from 1 to {MOST_TREATED_ARMS}.",
    )
    _require(0 <= given.dropout < 1, f"Dropout {_SHARE_OR_NONE}")
    _require(
        1e-9 <= given.alpha <= 0.5,
        "The significance level must be above 0 and at most 0.5, such as 0.05.",
    )


def _check_clusters(given: "Assumptions") -> None:
    _require(
        given.outcome_type in ("continuous", "binary"),
        "A cluster trial can be sized for a continuous or binary outcome at one visit, and this "
        f"is {OUTCOME_TYPES[given.outcome_type]}.",
    )
    _require(
        1 <= (given.cluster_size or 0) <= _LARGEST_AMOUNT, "The cluster size must be 1 or more."
    )
    _require(
        0 <= given.cluster_cv <= 5,
        "The cluster sizes' SD over their mean must be from 0 to 5, such as 0.6.",
    )
    _require(
        given.icc is not None and 0 <= given.icc <= 1,
        "Give the intracluster correlation (ICC), from 0 to 1, such as 0.05.",
    )


def _check_hypothesis(given: "Assumptions") -> None:
    if given.margin is None:
        _require(
            given.distance > (_ROUNDING if given.true_ratio else 0),
            "With no true effect, no trial has power to show one. Give an effect, or a margin "
            "to plan for non-inferiority.",
        )
        return
    if given.true_ratio:
        _require(
            given.margin > 0 and given.margin != 1,
            "The margin of a ratio is the bound itself, such as 1.3, and cannot be 1.",
        )
        # For a hazard either passes: released scripts use it for the hazard, plans for the time.
        if given.benefit and not given.hazard_ratio:
            side = "below" if given.benefit == "higher" else "above"
            _require(
                (given.margin < 1) == (given.benefit == "higher"),
                f"If {given.benefit} is better, the margin must lie {side} 1. Change either.",
            )
    else:
        _require(given.margin > 0, "The margin must be a distance above 0.")
        _require(
            given.benefit is not None or not given.effect,
            'With a margin and an effect, say whether "higher" or "lower" is the benefit.',
        )
    _require(
        given.distance > _ROUNDING * given.margin,
        "The true effect is at or beyond the margin, so non-inferiority cannot be shown. "
        "Check the effect's sign, the direction of benefit and the margin.",
    )


def _require_ratio(ratio: float | None, name: str) -> None:
    _require(
        1 / _LARGEST_EFFECT <= (ratio or 0) <= _LARGEST_EFFECT,
        f"The {name} must be above 0: from {1 / _LARGEST_EFFECT:g} to {_LARGEST_EFFECT:,}.",
    )


def _require_amount(amount: float | None, subject: str) -> None:
    _require((amount or 0) > 0, f"{subject} must be above 0.")
    _require(
        1 / _LARGEST_AMOUNT <= (amount or 0) <= _LARGEST_AMOUNT,
        f"{subject} must be from 1e-9 to 1e9. Use another unit of time.",
    )


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise PlanError(message)

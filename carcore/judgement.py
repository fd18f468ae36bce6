"""The verdict on one comparison, and the grounds for it: docs/endpoints.md, "The verdict"."""

import math
from dataclasses import dataclass
from enum import Enum, auto


class Basis(Enum):
    """What a comparison is judged by."""

    NOTHING = auto()  # there is no result
    INTERVAL = auto()  # the row's own interval and test
    SCORE_INTERVAL = auto()  # the crude score interval, because events or non-events are few
    TEST = auto()  # the log-rank test alone, because an arm has no events


class Reason(Enum):
    """Why a verdict is not what the row's own interval would say at face value."""

    SCORE_INTERVAL = auto()  # events are few, and the score interval says otherwise
    OWN_TEST = auto()  # the interval excludes no difference, but the p-value falls short
    OTHER_ARMS = auto()  # Holm's adjustment across the arms
    OTHER_ENDPOINTS = auto()  # the plan's ``multiplicity``
    SEQUENCE_STOPPED = auto()  # an earlier endpoint of the sequence failed


@dataclass(frozen=True)
class Evidence:
    """What one comparison shows, before any allowance for the others.

    Attributes
    ----------
    basis : what it is judged by
    ci_low, ci_high : the interval that is judged; NaN if there is none
    side : 1 or -1 if that lies above or below no difference, and else 0
    p_value : two-sided, for no difference
    margin_side : 1 or -1 if it lies above or below the margin, and else 0; None without a margin
    p_margin : one-sided, for the null that the arm is worse by the margin or more
    """

    basis: Basis = Basis.NOTHING
    ci_low: float = math.nan
    ci_high: float = math.nan
    side: int = 0
    p_value: float = math.nan
    margin_side: int | None = None
    p_margin: float = math.nan


@dataclass(frozen=True)
class Judgement:
    """A verdict, with all that a sentence needs to explain it.

    Attributes
    ----------
    verdict : ``superior``, ``non_inferior``, ``inconclusive``, ``worse``, ``differs`` or
        ``not_tested``; empty if there is no result
    at_face_value : the verdict of the row's own interval alone. For a row without one, it is that
        of the score interval or the test
    reason : why those two differ; None if they do not
    evidence : the interval and the p-values that were judged
    """

    verdict: str
    at_face_value: str
    reason: Reason | None
    evidence: Evidence

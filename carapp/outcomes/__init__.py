"""The words and the figure of each type of outcome in ``carcore.outcomes``."""

import math

from carapp.elements.numbers import Scale, digits_for
from carapp.outcomes.base import View
from carapp.outcomes.binary import BinaryView
from carapp.outcomes.clusters import ClusteredBinaryView, ClusteredContinuousView
from carapp.outcomes.competing import CompetingRisksView
from carapp.outcomes.continuous import ContinuousView
from carapp.outcomes.count import CountView
from carapp.outcomes.ordinal import OrdinalView
from carapp.outcomes.repeated import RepeatedView
from carapp.outcomes.time_to_event import TimeToEventView
from carcore import Plan, Results
from carcore.catalog import MEASURES
from carcore.preparation import Trial

VIEWS: dict[str, type[View]] = {
    "continuous": ContinuousView,
    "binary": BinaryView,
    "ordinal": OrdinalView,
    "count": CountView,
    "time_to_event": TimeToEventView,
}
_IN_CLUSTERS: dict[str, type[View]] = {
    "continuous": ClusteredContinuousView,
    "binary": ClusteredBinaryView,
}


def view_type_of(plan: Plan, kind: str) -> type[View]:
    """The view for a type of outcome, under a plan that may have clusters or competing events."""
    if plan.competing:
        return CompetingRisksView
    return _IN_CLUSTERS[kind] if plan.cluster else VIEWS[kind]


def view_of(trial: Trial, measure: str | None = None) -> View:
    """The view of the trial's outcome, through its primary measure unless another is given."""
    view_type = RepeatedView if trial.visit else view_type_of(trial.plan, trial.outcome.kind)
    return view_type(trial, measure or trial.measure)


def scale_of(results: Results, measure: str | None = None) -> Scale:
    """The scale on which to show a measure, with enough decimals for its margin of error."""
    view = view_of(results.trial, measure)
    kind = MEASURES[view.measure]
    margin = _margin_of_error(results, view.measure)
    if kind.scale != "identity":
        return Scale(digits=max(2, digits_for(margin)), null=kind.null)
    factor = view.factor
    return Scale(factor, digits_for(factor * margin), view.effect_unit)


def _margin_of_error(results: Results, measure: str) -> float:
    """Half the width of the primary interval, or else of the first available one; or NaN."""
    for estimate in (*results.primaries, *results.main):
        if estimate.available and estimate.measure == measure:
            return (estimate.ci_high - estimate.ci_low) / 2
    return math.nan

"""The words and the figure of each type of outcome in ``carcore.outcomes``."""

from carapp.elements.numbers import Scale, digits_for
from carapp.outcomes.base import View
from carapp.outcomes.binary import BinaryView
from carapp.outcomes.continuous import ContinuousView
from carapp.outcomes.count import CountView
from carapp.outcomes.ordinal import OrdinalView
from carapp.outcomes.repeated import RepeatedView
from carapp.outcomes.time_to_event import TimeToEventView
from carcore import Results
from carcore.catalog import MEASURES
from carcore.preparation import Trial

VIEWS: dict[str, type[View]] = {
    "continuous": ContinuousView,
    "binary": BinaryView,
    "ordinal": OrdinalView,
    "count": CountView,
    "time_to_event": TimeToEventView,
}


def view_of(trial: Trial, measure: str | None = None) -> View:
    return (RepeatedView if trial.visit else VIEWS[trial.outcome.kind])(
        trial, measure or trial.measure
    )


def scale_of(results: Results, measure: str | None = None) -> Scale:
    """Enough decimals for the primary's margin of error."""
    view, estimates = view_of(results.trial, measure), (*results.primaries, *results.main)
    kind = MEASURES[view.measure]
    margins = [
        (e.ci_high - e.ci_low) / 2 for e in estimates if e.available and e.measure == view.measure
    ]
    if kind.scale != "identity":
        return Scale(1, max(2, digits_for(margins[0]) if margins else 2), null=kind.null)
    factor = view.words.factor
    return Scale(factor, digits_for(factor * margins[0]) if margins else 2, view.effect_unit)

"""The words and the figure of each type of outcome in ``carcore.outcomes``."""

from carapp.elements.numbers import Scale, digits_for
from carapp.outcomes.base import View
from carapp.outcomes.binary import BinaryView
from carapp.outcomes.continuous import ContinuousView
from carcore import Results
from carcore.catalog import MEASURES
from carcore.preparation import Trial

VIEWS: dict[str, type[View]] = {"continuous": ContinuousView, "binary": BinaryView}


def view_of(trial: Trial) -> View:
    return VIEWS[trial.outcome.kind](trial)


def scale_of(results: Results, measure: str = "difference") -> Scale:
    """Enough decimals for the primary's margin of error."""
    if MEASURES[measure].is_ratio:
        return Scale(null=MEASURES[measure].null)
    view, estimates = view_of(results.trial), (*results.primaries, *results.estimates)
    margins = [
        (e.ci_high - e.ci_low) / 2 for e in estimates if e.available and e.measure == measure
    ]
    return Scale(view.factor, digits_for(view.factor * margins[0]) if margins else 2, view.unit)

"""The pieces of which an outcome's sentences and tables are made."""

from collections.abc import Sequence
from dataclasses import dataclass

from carcore import Plan, conventions


@dataclass(frozen=True)
class MeasureWords:
    """The words for one measure: templates for {name}, {unit}, {horizon} and {per}."""

    quantity: str  # as in "How does ... differ?"
    estimand: str  # as in "The effect was estimated as ..."
    axis: str
    adjusted: str = ""  # the heading of the arms' adjusted values, if it has them
    factor: float = 1  # by which those values, and their difference, are multiplied for reading
    unit: str = "{unit}"  # of a difference


@dataclass(frozen=True)
class Fact:
    """A row of a table that has a column for each arm."""

    label: str
    cells: Sequence[str]
    is_detail: bool = False  # it describes the patients who are counted above it


def unit_of(plan: Plan) -> str:
    """The outcome's unit. A time between two dates is in days."""
    return "days" if plan.start else plan.outcome_unit or ""


def rate_is_per(plan: Plan) -> str:
    """What follows "per" in a rate, as the results hold it."""
    if plan.per and plan.per.name:
        return plan.per.name
    if plan.per and plan.per.amount != 1:
        units = (plan.outcome_unit or "units of exposure") if plan.exposure else "patients"
        return f"{plan.per.amount:,g} {units}"
    if not plan.exposure:
        return "patient"
    if unit := conventions.times.time_unit(plan.outcome_unit or ""):
        return f"patient-{unit}"
    return plan.outcome_unit or "unit of exposure"

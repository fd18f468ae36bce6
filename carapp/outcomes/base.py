"""What every type of outcome says and draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Boxes, Chart, Line, Mark, Points, rows_axis
from carapp.elements.names import arm_headings, arm_name
from carapp.elements.numbers import Scale, direction, level_text
from carapp.elements.style import VERMILION
from carcore import Estimate, Plan, conventions, diagnostics
from carcore.catalog import MEASURES
from carcore.preparation import Trial

# Half the thickness of a bar and of a box, where the arms' rows are 1 apart.
_HALF_BAR = 0.33
_HALF_BOX = 0.28

PERCENT_LIMITS = (0, 100.2)  # a little over 100, so that a full bar keeps its outline

BOXES_CAPTION = (
    "The box holds the middle half of the patients, and the line 9 in 10 of them. The bar in the "
    "box is the median"
)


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
class View(ABC):
    """One trial's outcome, seen through one measure."""

    trial: Trial
    measure: str

    title: ClassVar[str]  # of this type of outcome, where the user chooses one
    measures: ClassVar[Mapping[str, MeasureWords]]  # the default first
    better: ClassVar[Mapping[str, str]] = {"lower": "Lower values", "higher": "Higher values"}
    takes_unit: ClassVar[bool] = True
    gap_axis: ClassVar[str]  # what ``Outcome.score`` is, on the plot of outcomes by gap
    gap_factor: ClassVar[float] = 1  # by which that score is multiplied for reading
    derivation: ClassVar[str] = ""  # what the paper's estimators are given, if not the outcome

    @classmethod
    def derived_name(cls, plan: Plan, name: str, baseline: str) -> str:
        """The outcome's name after whatever the plan derives from it, such as a change."""
        return name

    @classmethod
    def fill(cls, template: str, plan: Plan, name: str) -> str:
        """A template of ``MeasureWords``, filled in from a plan alone."""
        unit = unit_of(plan)
        horizon = f"{plan.horizon or 0:g} {unit}".strip()
        return template.format(name=name, unit=unit, horizon=horizon, per=_rate_is_per(plan))

    @property
    def words(self) -> MeasureWords:
        return self.measures[self.measure]

    def say(self, template: str) -> str:
        """A template of ``MeasureWords``, filled in for this trial."""
        return self.fill(template, self.trial.plan, self.name)

    @property
    def name(self) -> str:
        """The outcome in the user's words, or else in the file's, with its parameter and visit."""
        plan = self.trial.plan
        record = self.trial.record
        if plan.outcome_label:
            return plan.outcome_label
        name = self.trial.label(plan.outcome)
        if not plan.labels.get(plan.outcome):
            if record.parameter:
                name = conventions.adam.outcome_name(plan.outcome, name, record.parameter)
            if record.visit:
                name += f" at {record.visit}"
        return self.derived_name(plan, name, self.trial.label(plan.change_from or ""))

    @property
    def column(self) -> str:
        return f'the column "{self.trial.plan.outcome}"'

    @property
    def source(self) -> str:
        """A phrase that says which columns hold the outcome."""
        return self.column

    @property
    def tally(self) -> str:
        """A count over all arms that would show if the wrong outcome or event had been read."""
        return f"It is known for {self.n_known:,} of {self.trial.randomized.sum():,} patients."

    @property
    def n_known(self) -> int:
        return int(self.trial.with_outcome.sum())

    @property
    def totals(self) -> dict[str, float]:
        """The outcome's summary over all arms."""
        outcome = self.trial.outcome
        return outcome.take(np.flatnonzero(~outcome.missing)).summary()

    @property
    def unit(self) -> str:
        return unit_of(self.trial.plan)

    @property
    def name_with_unit(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name

    @property
    def effect_unit(self) -> str:
        """The unit of a difference. Other measures have none."""
        return self.say(self.words.unit) if MEASURES[self.measure].scale == "identity" else ""

    @property
    def quantity(self) -> str:
        return self.say(self.words.quantity)

    @property
    def subject(self) -> str:
        """The subject of the result's sentence, as in "... was 3 lower"."""
        return self.quantity[0].upper() + self.quantity[1:]

    @property
    def null_word(self) -> str:
        null = MEASURES[self.measure].null
        return f"{null:g}" if null else "zero"

    @property
    def boundary_word(self) -> str:
        """The word for what the primary interval is judged against: the margin or the null."""
        return "the margin" if self.trial.plan.margin else self.null_word

    @classmethod
    def benefit(cls, plan: Plan) -> str:
        """The direction of benefit, as in "Since ... is better"."""
        return str(plan.benefit)

    def sentence(self, primary: Estimate, scale: Scale) -> str:
        """One comparison's result, with its confidence interval, as a sentence."""
        if MEASURES[self.measure].is_ratio:
            return self._ratio_sentence(primary, scale)
        return self._difference_sentence(primary, scale)

    def _ratio_sentence(self, primary: Estimate, scale: Scale) -> str:
        arm, control = self.pair(primary)
        was, that = ("were", "those") if self.measure == "odds_ratio" else ("was", "that")
        return (
            f"{self.subject} with {arm} {was} {scale.bound(primary.estimate)} times {that} with "
            f"{control} ({MEASURES[self.measure].name.lower()}; {self.interval_name}: "
            f"{scale.bound(primary.ci_low)} to {scale.bound(primary.ci_high)})."
        )

    def _difference_sentence(self, primary: Estimate, scale: Scale) -> str:
        arm, control = self.pair(primary)
        if scale.text(primary.estimate) == scale.text(0):
            zero = scale.with_unit(scale.text(0))
            finding = f"differed by an estimated {zero} between {arm} and {control}"
        else:
            amount = f"{scale.amount(primary.estimate)} {direction(primary.estimate)}"
            finding = f"was {amount} with {arm} than with {control}"
        return f"{self.subject} {finding} ({self.interval_name}: {_unsigned_ends(primary, scale)})."

    @property
    def interval_name(self) -> str:
        return f"{level_text(self.trial.plan.level)} confidence interval"

    def pair(self, primary: Estimate) -> tuple[str, str]:
        """The names of the compared arm and of control."""
        return arm_name(self.trial, primary.arm), arm_name(self.trial, self.trial.arms[0])

    def in_absolute_terms(self, primary: Estimate) -> str:
        """A sentence that makes the effect concrete, such as events in 100 patients; or none."""
        return ""

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The table of ``diagnostics.observed_outcomes``, with the arms in the order shown."""
        return diagnostics.observed_outcomes(self.trial).iloc[list(self.trial.arm_order)]

    @property
    def observed_rows(self) -> list[str]:
        """Each arm's label, with its number of observed outcomes."""
        sizes = zip(arm_headings(self.trial), self.observed.n, strict=True)
        return [f"{label} (n={n:,})" for label, n in sizes]

    @property
    @abstractmethod
    def observed_heading(self) -> str: ...

    @abstractmethod
    def observed_cells(self) -> list[str]:
        """A summary of each arm's outcomes, to stand under ``observed_heading``."""

    @abstractmethod
    def picture(self) -> Chart:
        """A chart of the observed outcomes by arm, for a clinician."""

    @property
    @abstractmethod
    def picture_caption(self) -> str: ...

    @property
    def spoken_picture(self) -> str:
        """What the picture shows, for readers who cannot see it."""
        arms = zip(self.observed_rows, self.observed_cells(), strict=True)
        summaries = "; ".join(f"{arm}: {summary}" for arm, summary in arms)
        return f"{self.observed_heading}. {summaries}"

    def by_arm(self, marks: list[Mark], x: Axis, extra_lines: float = 0) -> Chart:
        """A chart with a row for each arm. ``extra_lines`` of height make room for a key."""
        rows = self.observed_rows
        height = 4 + extra_lines + 2.2 * len(rows)
        return Chart(marks, x, rows_axis(rows), height, self.spoken_picture)

    def box_plot(self) -> Chart:
        """A box for each arm, with whiskers to the 5th and 95th percentiles."""
        marks: list[Mark] = []
        for y, arm in enumerate(self.observed.to_dict("records")):
            if not arm["n"]:
                continue
            bottom, top = y - _HALF_BOX, y + _HALF_BOX
            marks += [
                Line([arm["p5"], arm["p25"]], [y, y]),
                Line([arm["p75"], arm["p95"]], [y, y]),
                Boxes([(arm["p25"], arm["p75"], bottom, top)], opacity=0.2),
                Line([arm["median"], arm["median"]], [bottom, top]),
            ]
            if "mean" in arm:
                marks.append(Points([arm["mean"]], [y], VERMILION, symbol="diamond"))
        return self.by_arm(marks, Axis(self.name_with_unit))


def unit_of(plan: Plan) -> str:
    """The outcome's unit. A time between two dates is in days."""
    return "days" if plan.start else plan.outcome_unit or ""


def _rate_is_per(plan: Plan) -> str:
    """What follows "per" in a rate."""
    if plan.per and plan.per.name:
        return plan.per.name
    if plan.per and plan.per.amount != 1:
        units = (plan.outcome_unit or "units of exposure") if plan.exposure else "patients"
        return f"{plan.per.amount:,g} {units}"
    return (plan.outcome_unit or "unit of exposure") if plan.exposure else "patient"


def bar(left: float, right: float, row: int) -> tuple[float, float, float, float]:
    """The corners of a horizontal bar in an arm's row, for ``Boxes``."""
    return left, right, row - _HALF_BAR, row + _HALF_BAR


def _unsigned_ends(difference: Estimate, scale: Scale) -> str:
    """An interval in words: "1.2 to 3.4 lower", or "0.5 lower to 2.1 higher"."""
    ends = difference.ci_low, difference.ci_high
    if difference.excludes_null:
        near, far = sorted(abs(end) for end in ends)
        return f"{scale.bound(near)} to {scale.bound(far)} {direction(difference.estimate)}"
    return " to ".join(f"{scale.bound(abs(end))} {direction(end)}" for end in ends)

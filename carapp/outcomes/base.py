"""What every type of outcome says and draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from carapp.elements.chart import Axis, Boxes, Chart, Line, Mark, Points, rows_axis
from carapp.elements.names import arm_headings, arm_name
from carapp.elements.numbers import Scale, direction, level_text
from carapp.elements.style import VERMILION
from carcore import Estimate, Plan, diagnostics
from carcore.catalog import MEASURES
from carcore.preparation import Trial


@dataclass(frozen=True)
class MeasureWords:
    """Templates, in which {name}, {unit} and {horizon} are filled in."""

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

    title: ClassVar[str]
    measures: ClassVar[Mapping[str, MeasureWords]]  # the default first
    better: ClassVar[Mapping[str, str]] = {"lower": "Lower values", "higher": "Higher values"}
    takes_unit: ClassVar[bool] = True
    gap_axis: ClassVar[str]  # what ``Outcome.score`` is
    gap_factor: ClassVar[float] = 1
    derivation: ClassVar[str] = ""  # of the number that the paper's estimators are given

    @classmethod
    def derived_name(cls, plan: Plan, name: str, baseline: str) -> str:
        return name

    @classmethod
    def fill(cls, template: str, plan: Plan, name: str) -> str:
        unit = plan.outcome_unit or ""
        horizon = f"{plan.horizon or 0:g} {unit}".strip()
        return template.format(
            name=name,
            unit=unit,
            horizon=horizon,
            per=unit or "unit of exposure" if plan.exposure else "patient",
        )

    @property
    def words(self) -> MeasureWords:
        return self.measures[self.measure]

    def say(self, template: str) -> str:
        return self.fill(template, self.trial.plan, self.name)

    @property
    def name(self) -> str:
        """The user's words; else the file's, with the parameter and the visit."""
        plan, record = self.trial.plan, self.trial.record
        if plan.outcome_label:
            return plan.outcome_label
        name = self.trial.label(plan.outcome)
        if not plan.labels.get(plan.outcome):
            if record.parameter:
                forms = {"AVAL": "{1}", "AVALC": "{1}", "CHG": "{0} in {1}", "PCHG": "{0} in {1}"}
                name = forms.get(plan.outcome, "{0} ({1})").format(name, record.parameter)
            name += f" at {record.visit}" * bool(record.visit)
        return self.derived_name(plan, name, self.trial.label(plan.change_from or ""))

    @property
    def column(self) -> str:
        return f'the column "{self.trial.plan.outcome}"'

    @property
    def source(self) -> str:
        """Which columns hold the outcome."""
        return self.column

    @property
    def unit(self) -> str:
        return self.trial.plan.outcome_unit or ""

    @property
    def effect_unit(self) -> str:
        return self.say(self.words.unit) if MEASURES[self.measure].scale == "identity" else ""

    @property
    def quantity(self) -> str:
        return self.say(self.words.quantity)

    @property
    def subject(self) -> str:
        """As in "... was 3 lower"."""
        return self.quantity[0].upper() + self.quantity[1:]

    @property
    def null_word(self) -> str:
        null = MEASURES[self.measure].null
        return f"{null:g}" if null else "zero"

    @property
    def boundary_word(self) -> str:
        """What the primary interval is judged against."""
        return "the margin" if self.trial.plan.margin else self.null_word

    @classmethod
    def benefit(cls, plan: Plan) -> str:
        """As in "Since ... is better"."""
        return str(plan.benefit)

    def sentence(self, primary: Estimate, scale: Scale) -> str:
        arm, control = self.pair(primary)
        level = f"{level_text(self.trial.plan.level)} confidence interval"
        if MEASURES[self.measure].is_ratio:
            was, that = ("were", "those") if self.measure == "odds_ratio" else ("was", "that")
            return (
                f"{self.subject} with {arm} {was} {scale.bound(primary.estimate)} times "
                f"{that} with {control} ({MEASURES[self.measure].name.lower()}; {level}: "
                f"{scale.bound(primary.ci_low)} to {scale.bound(primary.ci_high)})."
            )
        if primary.excludes_null:
            near, far = sorted([abs(primary.ci_low), abs(primary.ci_high)])
            ends = f"{scale.bound(near)} to {scale.bound(far)} {direction(primary.estimate)}"
        else:
            both = primary.ci_low, primary.ci_high
            ends = " to ".join(f"{scale.bound(abs(end))} {direction(end)}" for end in both)
        if scale.text(primary.estimate) == scale.text(0):
            zero = f"{scale.text(0)} {scale.unit}".strip()
            found = f"differed by an estimated {zero} between {arm} and {control}"
        else:
            amount = f"{scale.amount(primary.estimate)} {direction(primary.estimate)}"
            found = f"was {amount} with {arm} than with {control}"
        return f"{self.subject} {found} ({level}: {ends})."

    def pair(self, primary: Estimate) -> tuple[str, str]:
        return arm_name(self.trial, primary.arm), arm_name(self.trial, self.trial.arms[0])

    def in_absolute_terms(self, primary: Estimate) -> str:
        return ""

    @cached_property
    def observed(self) -> pd.DataFrame:
        """``diagnostics.observed_outcomes``, in the order shown."""
        return diagnostics.observed_outcomes(self.trial).iloc[list(self.trial.arm_order)]

    @property
    def observed_rows(self) -> list[str]:
        sizes = zip(arm_headings(self.trial), self.observed.n, strict=True)
        return [f"{label} (n={n:,})" for label, n in sizes]

    @property
    @abstractmethod
    def observed_heading(self) -> str: ...

    @abstractmethod
    def observed_cells(self) -> list[str]:
        """What each arm showed, under ``observed_heading``."""

    @abstractmethod
    def picture(self) -> Chart:
        """The observed outcomes by arm, for a clinician."""

    @property
    @abstractmethod
    def picture_caption(self) -> str: ...

    @property
    def spoken_picture(self) -> str:
        arms = zip(self.observed_rows, self.observed_cells(), strict=True)
        return f"{self.observed_heading}. {'; '.join(map(': '.join, arms))}"

    def by_arm(self, marks: list[Mark], x: Axis, extra_lines: float = 0) -> Chart:
        """A chart with a row for each arm."""
        rows = self.observed_rows
        return Chart(
            marks, x, rows_axis(rows), 4 + extra_lines + 2.2 * len(rows), self.spoken_picture
        )

    def boxes(self, title: str) -> Chart:
        marks: list[Mark] = []
        for y, arm in enumerate(self.observed.to_dict("records")):
            if arm["n"]:
                marks += [
                    Line([arm["p5"], arm["p25"]], [y, y]),
                    Line([arm["p75"], arm["p95"]], [y, y]),
                    Boxes([(arm["p25"], arm["p75"], y - 0.28, y + 0.28)], opacity=0.2),
                    Line([arm["median"]] * 2, [y - 0.28, y + 0.28]),
                ]
                if "mean" in arm:
                    marks.append(Points([arm["mean"]], [y], VERMILION, symbol="diamond"))
        return self.by_arm(marks, Axis(title + f", {self.unit}" * bool(self.unit)))


BOXES = (
    "The box holds the middle half of the patients, and the line 9 in 10 of them. The bar in the "
    "box is the median"
)

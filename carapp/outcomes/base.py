"""What every type of outcome says and draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from carapp.elements.chart import Chart
from carapp.elements.names import arm_headings, arm_name, measure_name, shown_arms
from carapp.elements.numbers import Scale, direction, level_text, p_clause, percent, plain
from carapp.outcomes.clock import Clock
from carapp.outcomes.words import Fact, MeasureWords, rate_is_per, unit_of
from carcore import Estimate, Plan, conventions, diagnostics
from carcore.catalog import MEASURES
from carcore.errors import listed
from carcore.preparation import Trial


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
        horizon = Clock(unit, last=plan.horizon or 0).moment(plan.horizon or 0)
        return template.format(name=name, unit=unit, horizon=horizon, per=rate_is_per(plan))

    @property
    def words(self) -> MeasureWords:
        return self.measures[self.measure]

    @property
    def factor(self) -> float:
        """By which the arms' own values, and their difference, are multiplied for reading."""
        return self.words.factor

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
        return f"The file has it for {self.n_known:,} of {self.trial.randomized.sum():,} patients."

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

    @property
    def margin_words(self) -> str:
        """The margin on the scale of the results, as in "10 percentage points"."""
        margin = self.trial.plan.margin or 0
        if MEASURES[self.measure].is_ratio:
            return f"{margin:g}"
        return f"{self.factor * margin:g} {self.effect_unit}".strip()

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
        was = "were" if self.measure == "odds_ratio" else "was"
        change = primary.estimate - 1
        if scale.text(primary.estimate) == scale.text(1):
            size, than = "about the same", "as"
        elif change >= 1:
            size, than = f"an estimated {scale.text(primary.estimate)} times as high", "as"
        else:
            size, than = f"an estimated {percent(abs(change))} {direction(change)}", "than"
        finding = f"{size} with {arm} {than} with {control}"
        ratio = f"{measure_name(self.trial, self.measure).lower()} {scale.bound(primary.estimate)}"
        return f"{self.subject} {was} {finding} ({ratio}; {self.inference(primary, scale)})."

    def _difference_sentence(self, primary: Estimate, scale: Scale) -> str:
        arm, control = self.pair(primary)
        if scale.text(primary.estimate) == scale.text(0):
            zero = scale.with_unit(scale.text(0))
            finding = f"differed by an estimated {zero} between {arm} and {control}"
        else:
            amount = f"{scale.amount(primary.estimate)} {direction(primary.estimate)}"
            finding = f"was {amount} with {arm} than with {control}"
        return f"{self.subject} {finding} ({self.inference(primary, scale)})."

    def inference(self, primary: Estimate, scale: Scale) -> str:
        """The interval and the p-value. With a margin, the p-value that matters is the margin's."""
        if MEASURES[self.measure].scale == "identity":
            ends = _unsigned_ends(primary, scale)
        else:
            ends = f"{scale.bound(primary.ci_low)} to {scale.bound(primary.ci_high)}"
        interval = f"{level_text(self.trial.plan.level)} confidence interval {ends}"
        return interval if self.trial.plan.margin else f"{interval}; {p_clause(primary.p_value)}"

    def pair(self, primary: Estimate) -> tuple[str, str]:
        """The names of the compared arm and of control."""
        return arm_name(self.trial, primary.arm), arm_name(self.trial, self.trial.arms[0])

    def adjusted_values(self, primaries: Sequence[Estimate]) -> list[float]:
        """Each arm's adjusted mean, risk or rate, control first; none unless every arm has one."""
        of_control = [primary.control_mean for primary in primaries]
        values = [of_control[0], *(primary.arm_mean for primary in primaries)]
        share_a_control = np.allclose(of_control, of_control[0], rtol=1e-6, atol=0)
        if not (self.words.adjusted and share_a_control) or np.isnan(values).any():
            return []
        return values

    @property
    def adjusted_heading(self) -> str:
        return self.say(self.words.adjusted).removesuffix(", ")

    def value_text(self, value: float, scale: Scale) -> str:
        """One arm's adjusted value, without its unit."""
        # A ratio's scale has decimals for the ratio, which do not suit the arms' own values.
        return plain(self.factor * value) if scale.null else scale.text(value)

    @abstractmethod
    def in_absolute_terms(self, primaries: Sequence[Estimate], scale: Scale) -> str:
        """How each arm fared, in the outcome's own units; or "" if that is not known."""

    def with_each_arm(self, amounts: Sequence[str]) -> str:
        """As in "17 with placebo and 9 with the drug"."""
        arms = (arm_name(self.trial, arm) for arm in shown_arms(self.trial))
        return listed(f"{amount} with {arm}" for amount, arm in zip(amounts, arms, strict=True))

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
    def observed_patients(self) -> str:
        """What to call the patients whom ``observed`` describes."""
        return "Patients with an observed outcome"

    @property
    @abstractmethod
    def observed_heading(self) -> str: ...

    @abstractmethod
    def cells_of(self, observed: pd.DataFrame) -> list[str]:
        """A summary for each row of such a table, to stand under ``observed_heading``."""

    def observed_cells(self) -> list[str]:
        return self.cells_of(self.observed)

    def observed_are(self, analysed: np.ndarray) -> bool:
        """Whether ``observed`` describes just as many as the (A,) who are ``analysed``."""
        return np.array_equal(analysed[list(self.trial.arm_order)], self.observed.n)

    def observed_facts(self) -> list[Fact]:
        """All that page one's table says of each arm's outcomes, before any adjustment."""
        return [Fact(self.observed_heading, self.observed_cells())]

    @property
    def table_note(self) -> str:
        """What a clinician needs to be told of those facts, or of the measure."""
        return ""

    @abstractmethod
    def picture(self) -> Chart:
        """A chart of the observed outcomes by arm, for a clinician."""

    @property
    def picture_title(self) -> str:
        return f"{self.name[0].upper()}{self.name[1:]}, by arm"

    @property
    @abstractmethod
    def picture_caption(self) -> str: ...

    @property
    def spoken_picture(self) -> str:
        """What the picture shows, for readers who cannot see it."""
        arms = zip(self.observed_rows, self.observed_cells(), strict=True)
        summaries = "; ".join(f"{arm}: {summary}" for arm, summary in arms)
        return f"{self.observed_heading}. {summaries}"


def _unsigned_ends(difference: Estimate, scale: Scale) -> str:
    """An interval in words: "1.2 to 3.4 lower", or "0.5 lower to 2.1 higher"."""
    ends = difference.ci_low, difference.ci_high
    if difference.excludes_null:
        near, far = sorted(abs(end) for end in ends)
        return f"{scale.bound(near)} to {scale.bound(far)} {direction(difference.estimate)}"
    return " to ".join(f"{scale.bound(abs(end))} {direction(end)}" for end in ends)

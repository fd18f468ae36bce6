"""What every type of outcome says and draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from carapp.elements.chart import Chart
from carapp.elements.names import arm_headings
from carapp.elements.numbers import Scale
from carcore import Estimate, diagnostics
from carcore.preparation import Trial


@dataclass(frozen=True)
class View(ABC):
    trial: Trial

    factor: ClassVar[float] = 1  # by which a difference is multiplied for reading
    takes_unit: ClassVar[bool] = True
    adjusted_heading: ClassVar[str]
    difference_heading: ClassVar[str] = "Difference"
    gap_axis: ClassVar[str]
    observed_heading: ClassVar[str]
    picture_caption: ClassVar[str]

    @property
    def name(self) -> str:
        """The user's words; else the file's, with the parameter and the visit."""
        plan, record = self.trial.plan, self.trial.record
        if given := plan.outcome_label or plan.labels.get(plan.outcome):
            return given
        name = self.trial.label(plan.outcome)
        if record.parameter:
            forms = {"AVAL": "{1}", "AVALC": "{1}", "CHG": "{0} in {1}", "PCHG": "{0} in {1}"}
            name = forms.get(plan.outcome, "{0} ({1})").format(name, record.parameter)
        return f"{name} at {record.visit}" if record.visit else name

    @property
    def unit(self) -> str:
        return self.trial.plan.outcome_unit or ""

    @property
    def quantity(self) -> str:
        """As in "How does ... differ?"."""
        return self.name

    @property
    def estimand(self) -> str:
        """As in "the difference in ..."."""
        return self.quantity

    @property
    @abstractmethod
    def subject(self) -> str:
        """As in "... was 3 lower"."""

    @cached_property
    def observed(self) -> pd.DataFrame:
        """``diagnostics.observed_outcomes``, in the order shown."""
        return diagnostics.observed_outcomes(self.trial).iloc[list(self.trial.arm_order)]

    @property
    def observed_rows(self) -> list[str]:
        sizes = zip(arm_headings(self.trial), self.observed.n, strict=True)
        return [f"{label} (n={n:,})" for label, n in sizes]

    @abstractmethod
    def observed_cells(self) -> list[str]:
        """What each arm showed, under ``observed_heading``."""

    @abstractmethod
    def picture(self) -> Chart:
        """The observed outcomes by arm, for a clinician. It shows no single patient."""

    @property
    def null_word(self) -> str:
        return "zero"

    def shifted(self, shift: float, scale: Scale, who: str) -> str:
        """As in "the ... higher than the analysis assumes"."""
        return f"average outcome of {who} would have to be {scale.amount(shift)}"

    def in_absolute_terms(self, primary: Estimate) -> str:
        return ""

"""What every type of outcome says and draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from carcore import Estimate
from carcore.preparation import Trial


@dataclass(frozen=True)
class View(ABC):
    trial: Trial

    factor: ClassVar[float] = 1  # by which a difference is multiplied for reading
    takes_unit: ClassVar[bool] = True
    average: ClassVar[str]  # what is compared, as in "the risk of those patients"
    adjusted_heading: ClassVar[str]
    difference_heading: ClassVar[str] = "Difference"
    gap_axis: ClassVar[str]

    @property
    def name(self) -> str:
        return self.trial.plan.outcome_label or self.trial.outcome_name

    @property
    def unit(self) -> str:
        return self.trial.plan.outcome_unit or ""

    @property
    def quantity(self) -> str:
        """As in "How does ... differ?"."""
        return self.name

    @property
    @abstractmethod
    def subject(self) -> str:
        """As in "... was 3 lower"."""

    def in_absolute_terms(self, primary: Estimate) -> str:
        return ""

"""Slow computations, each kept until what it depends on changes."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import pandas as pd

from carapp.report.model import Report
from carapp.wording.tables import TextTable
from carcore import Results
from carcore.diagnostics import Rerandomization
from carcore.preparation import LongVisits, Selection, Trial

T = TypeVar("T")


class Slot(Generic[T]):
    """One value, and the inputs from which it was computed."""

    def __init__(self) -> None:
        self._kept: tuple[object, T] | None = None  # a pair, so that no thread sees half of it

    def get(self, inputs: object, compute: Callable[[], T]) -> T:
        """The kept value, computed anew if the inputs have changed."""
        kept = self._kept
        if kept is None or kept[0] != inputs:
            kept = self._kept = inputs, compute()
        return kept[1]

    def put(self, inputs: object, value: T) -> None:
        self._kept = inputs, value

    def peek(self, inputs: object) -> T | None:
        """The kept value if it came from these inputs, and otherwise None."""
        kept = self._kept
        return kept[1] if kept is not None and kept[0] == inputs else None


class RowSlots:
    """A table's rows, after the filters and before them."""

    def __init__(self) -> None:
        self._filtered: Slot[Selection] = Slot()
        self._unfiltered: Slot[Selection] = Slot()

    def slot(self, filtered: bool) -> Slot[Selection]:
        return self._filtered if filtered else self._unfiltered


class AnalysisSlots:
    """The stages of one endpoint's analysis."""

    def __init__(self) -> None:
        self.prepared: Slot[Trial] = Slot()
        self.trial: Slot[Trial] = Slot()
        self.results: Slot[Results] = Slot()


class Slots:
    """All that is remembered about one table."""

    def __init__(self) -> None:
        self.rows = RowSlots()
        self.endpoint_rows = RowSlots()  # of the endpoint that is being edited
        self.primary = AnalysisSlots()
        # These two are by the endpoint's name.
        self.secondary: dict[str, AnalysisSlots] = defaultdict(AnalysisSlots)
        self.randomization_tests: dict[str, Slot[Rerandomization]] = defaultdict(Slot)

        self.record_filters: dict[str, Slot[bool]] = defaultdict(Slot)  # by the filtered column

        # The Data page
        self.whole_file: Slot[Selection] = Slot()
        self.adam_parameters: Slot[dict[str, str]] = Slot()
        self.column_summary: Slot[TextTable] = Slot()
        self.population_filters: Slot[tuple[str, ...]] = Slot()
        self.without_a_record: Slot[str] = Slot()
        self.repeated_subjects: Slot[str | None] = Slot()
        self.numbering_column: Slot[str | None] = Slot()
        self.long_visits: Slot[LongVisits] = Slot()

        # The Missingness page
        self.baseline: Slot[TextTable] = Slot()
        self.gaps_predict_outcome: Slot[pd.DataFrame] = Slot()

        # The Report and Planning pages
        self.page_one: Slot[Report] = Slot()
        self.report: Slot[Report] = Slot()
        self.resampled_population: Slot[Any] = Slot()  # what ``resample_trial`` returns


class Memory:
    """The slots for the table that is open."""

    def __init__(self) -> None:
        self.slots = Slots()

    def clear(self) -> None:
        # A superseded run may still be finishing in another thread. It fills one of the old slots.
        self.slots = Slots()

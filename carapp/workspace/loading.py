"""The files that a visitor has opened, and the draft plan that is fitted to them."""

from dataclasses import replace
from typing import Any

from carapp.examples import EXAMPLES
from carapp.workspace.choices import Choices
from carapp.workspace.refit import Draft, refit
from carapp.workspace.same_trial import is_same_trial
from carcore import CarError, Plan, Table, read_table
from carcore.plan import FirstSeen
from carcore.preparation import (
    Selection,
    suggest_control,
    suggest_outcome,
    suggest_strata,
    suggest_subject,
    suggest_treatment,
)


class Uploads(Choices):
    """A failed upload or plan raises and changes nothing."""

    def __init__(self) -> None:
        super().__init__({})
        self.table: Table | None = None
        self.baseline_table: Table | None = None
        self.endpoint_tables: dict[str, Table] = {}  # further files, by name
        self.opened: str | None = None  # the secondary endpoint that the pages show
        self.edited: str | None = None  # and the one whose controls are open
        self.suggested: set[str] = set()  # keys that were filled in for the user
        self.set_aside: Draft | None = None  # the choices made for the trial before this one
        self._content = self._baseline_content = b""
        self._is_example = False
        self._unfitted: Draft | None = None  # the whole draft, while a file lacks some of it
        self._awaited: Plan | None = None  # a loaded plan that is for a file yet to come
        self._loaded_primary: str | None = None
        self._first_seen: FirstSeen | None = None
        self._memo: dict[str, tuple[object, Any]] = {}

    def open(self, name: str, content: bytes) -> None:
        """Take a data file. A new cut of the same trial keeps the choices that fit it."""
        earlier = {} if self._is_example else self._unfitted or self.draft
        table, wanted = _read_as_planned(name, content, earlier)
        same = (
            self.table is not None
            and not self._is_example
            and is_same_trial(self.table, table, self.draft)
        )
        if self.table is None or same:
            self._adopt(table, wanted)
        elif self._awaited:
            self._first_seen, self.baseline_table, self._baseline_content = (
                self._awaited.first_seen,
                None,
                b"",
            )
            self.endpoint_tables = {}
            self._adopt(table, wanted)
        else:
            self._start_anew(read_table(content, name=name) if "reading" in wanted else table, {})
        self._content, self._is_example, self._awaited = content, False, None

    def _start_anew(self, table: Table, wanted: Draft) -> None:
        """The user's own choices are set aside, in case this is the same trial after all."""
        if not self._is_example and self.draft.keys() - self.suggested:
            record = self._first_seen
            self.set_aside = (self._unfitted or self.draft) | {"first_seen": record}
        self.baseline_table, self._baseline_content, self._said_of = None, b"", {}
        self._first_seen = self._loaded_primary = self._awaited = self.opened = None
        self.endpoint_tables = {}
        self._adopt(table, wanted)

    def restore_choices(self) -> None:
        assert self.table and self.set_aside
        wanted = dict(self.set_aside)
        record = wanted.pop("first_seen")
        self._adopt(*_read_as_planned(self.table.name, self._content, wanted))
        self._first_seen, self.set_aside, self._is_example = record or self._first_seen, None, False

    def open_example(self, key: str) -> None:
        example = EXAMPLES[key]
        self.open_demonstration(example.file, example.content(), example.plan)

    def open_demonstration(self, name: str, content: bytes, plan: Plan) -> None:
        self._start_anew(read_table(content, name=name), plan.to_dict())
        self._content, self._is_example = content, True

    def reread(self, **options: Any) -> None:
        """Change how the file is read; None returns an option to detection."""
        assert self.table
        reading = {
            k: v
            for k, v in (self.draft.get("reading", {}) | options).items()
            if v not in (None, [])
        }
        table = read_table(self._content, reading, name=self.table.name)
        self._adopt(table, (self._unfitted or self.draft) | {"reading": reading})

    def open_baseline(self, name: str, content: bytes) -> None:
        """Take the second table, from which baseline columns are joined."""
        self._read_baseline(name, content, self.draft["baseline"].get("reading", {}))

    def choose_baseline_sheet(self, sheet: str) -> None:
        assert self.baseline_table
        self._read_baseline(self.baseline_table.name, self._baseline_content, {"sheet": sheet})

    def _read_baseline(self, name: str, content: bytes, reading: Draft) -> None:
        table = read_table(content, reading, name=name)
        reading = reading | ({"sheet": table.reading.sheet} if len(table.sheets) > 1 else {})
        self.baseline_table, self._baseline_content = table, content
        self.choose("baseline", self.draft["baseline"] | {"file": name, "reading": reading})

    def load_plan(self, content: bytes) -> None:
        """A plan without a record of what was seen does not erase this trial's."""
        plan = Plan.from_json(content)
        wanted = replace(plan, first_seen=None).to_dict()
        if self.table is None:
            self.draft = wanted
        elif wanted.get("reading") == self.draft.get("reading"):
            self._adopt(self.table, wanted)
        else:
            self._adopt(*_read_as_planned(self.table.name, self._content, wanted))
        self._awaited = plan if self._unfitted or self._is_example else None
        self._first_seen = plan.first_seen or (self._first_seen if self.table else None)
        self._loaded_primary, self._is_example, self.set_aside = plan.primary, False, None

    def _adopt(self, table: Table, wanted: Draft) -> None:
        draft, self.messages = refit(wanted, table)
        if len(table.sheets) > 1:
            draft["reading"] = draft.get("reading", {}) | {"sheet": table.reading.sheet}
        self._unfitted = wanted if self.messages else None
        self.table, self.draft, self.suggested, self._memo = table, draft, set(), {}
        if "outcome" not in draft and "treatment" not in draft:
            self._suggest(Selection(table))

    def _suggest(self, rows: Selection) -> None:
        found = {
            "subject": suggest_subject(rows),
            "treatment": suggest_treatment(rows),
            "outcome": suggest_outcome(rows),
            "strata": suggest_strata(rows),
        }
        if treatment := found["treatment"]:
            arms = rows.column(str(treatment)).levels.with_spellings_merged().names
            found["control"] = suggest_control(arms)
        if found["outcome"] == "AVAL" and "CNSR" in rows.names:  # ADaM's ADTTE
            found["status"] = "CNSR"
        self.suggested = {key for key, value in found.items() if value and key not in self.draft}
        self.draft |= {key: found[key] for key in self.suggested}

    @property
    def _roles_are_picked(self) -> bool:
        return self.table is not None

    def choose(self, key: str, value: Any) -> None:
        super().choose(key, value)
        self.suggested.discard(key)
        self._unfitted = self._awaited = None

    def pool_strata(self, smaller_than: int) -> None:
        self.choose("pool_strata_below", None)
        self.choose("pool_strata_smaller_than", smaller_than or None)


def _read_as_planned(name: str, content: bytes, draft: Draft) -> tuple[Table, Draft]:
    """Reading choices made for one file carry over only if they give the mapped columns."""
    if reading := draft.get("reading"):
        try:
            table = read_table(content, reading, name=name)
            if {draft.get("outcome"), draft.get("treatment")} & table.columns.keys():
                return table, draft
        except CarError:
            pass  # read by detection below, which reports a fault in the file itself
    table = read_table(content, name=name)
    note = "The earlier reading choices do not fit this file, so they were detected anew."
    table = replace(table, notes=(*[note] * bool(reading), *table.notes))
    return table, {key: value for key, value in draft.items() if key != "reading"}

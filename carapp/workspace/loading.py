"""Opening files and plans, and deciding which of the earlier choices carry over to them."""

from dataclasses import dataclass, replace
from typing import Any

from carapp.workspace.choices import Choices, with_ties_of_a_new_plan
from carapp.workspace.files import Files
from carapp.workspace.history import History
from carapp.workspace.memory import Memory
from carapp.workspace.refit import Draft, refit
from carapp.workspace.same_trial import is_same_trial
from carcore import CarError, Plan, Table, conventions, read_table
from carcore.plan import FirstSeen, unfinished_keys
from carcore.preparation import (
    Selection,
    suggest_control,
    suggest_outcome,
    suggest_strata,
    suggest_subject,
    suggest_treatment,
)


@dataclass(frozen=True)
class Loaded:
    """What a loaded plan says about how its primary estimator was chosen."""

    first_seen: FirstSeen | None
    primary: str | None


@dataclass
class Waiting:
    """Choices that the open file cannot take, kept for the next file until the user chooses."""

    whole_draft: Draft | None = None  # the draft before it was fitted to a file that lacks some
    plan: Loaded | None = None  # a loaded plan that is for a file yet to come

    def clear(self) -> None:
        self.whole_draft = None
        self.plan = None


@dataclass(frozen=True)
class SetAside:
    """The choices made for the trial before this one."""

    draft: Draft
    first_seen: FirstSeen | None


@dataclass
class Loader:
    """Brings files and plans into a workspace's parts. A failure raises and changes nothing."""

    files: Files
    choices: Choices
    history: History
    memory: Memory
    waiting: Waiting
    set_aside: SetAside | None = None

    def open(self, name: str, content: bytes) -> bool:
        """Take a data file, and return whether it starts another trial.

        A new cut of the same trial keeps the choices that fit it.
        """
        earlier = {} if self.files.is_example else self._whole_draft()
        table, wanted = _read_as_planned(name, content, earlier)
        starts_anew = False
        if self._continues_with(table):
            self._adopt(table, wanted)
        elif self.waiting.plan:
            self.history.first_seen = self.waiting.plan.first_seen
            self.files.close_further_files()
            self._adopt(table, wanted)
        else:
            if "reading" in wanted:  # those options were the other trial's
                table = read_table(content, name=name)
            self._start_anew(table, {})
            starts_anew = True
        self.files.content = content
        self.files.is_example = False
        self.waiting.plan = None
        return starts_anew

    def open_demonstration(self, name: str, content: bytes, plan: Plan) -> None:
        """Take an example or a simulated trial, whose choices never carry over to another file."""
        self._start_anew(read_table(content, name=name), plan.to_dict())
        self.files.content = content
        self.files.is_example = True

    def restore_choices(self) -> None:
        """Apply the choices that were set aside to the open file."""
        earlier = self.set_aside
        assert earlier
        self._reopen_with(earlier.draft)
        self.history.first_seen = earlier.first_seen or self.history.first_seen
        self.set_aside = None
        self.files.is_example = False

    def reread(self, **options: Any) -> None:
        """Change how the file is read; None returns an option to detection."""
        assert self.files.table
        merged = self.choices.draft.get("reading", {}) | options
        reading = {option: value for option, value in merged.items() if value not in (None, [])}
        table = read_table(self.files.content, reading, name=self.files.table.name)
        self._adopt(table, self._whole_draft() | {"reading": reading})

    def open_baseline(self, name: str, content: bytes) -> None:
        """Take the second table, from which baseline columns are joined."""
        self._read_baseline(name, content, self.choices.draft["baseline"].get("reading", {}))

    def choose_baseline_sheet(self, sheet: str) -> None:
        files = self.files
        assert files.baseline_table
        self._read_baseline(files.baseline_table.name, files.baseline_content, {"sheet": sheet})

    def load_plan(self, content: bytes) -> None:
        """Take a saved plan. One without a record of what was seen does not erase this trial's."""
        wanted = unfinished_keys(content)
        if wanted is None:
            wanted = Plan.from_json(content).to_dict()
        record = wanted.pop("first_seen", None)
        plan = Loaded(FirstSeen(**record) if record else None, wanted.get("primary"))
        table = self.files.table
        if table is None:
            self.choices.draft = wanted
        elif wanted.get("reading") == self.choices.draft.get("reading"):
            self._adopt(table, wanted)
        else:
            self._reopen_with(wanted)

        is_for_another_file = self.waiting.whole_draft or self.files.is_example
        self.waiting.plan = plan if is_for_another_file else None
        if plan.first_seen or table is None:
            self.history.first_seen = plan.first_seen
        self.history.loaded_primary = plan.primary
        self.files.is_example = False
        self.set_aside = None

    def _whole_draft(self) -> Draft:
        return self.waiting.whole_draft or self.choices.draft

    def _continues_with(self, table: Table) -> bool:
        """Whether the table is the first one, or another cut of the user's trial."""
        if self.files.table is None:
            return True
        if self.files.is_example:
            return False
        return is_same_trial(self.files.table, table, self.choices.draft)

    def _start_anew(self, table: Table, wanted: Draft) -> None:
        """The user's own choices are set aside, in case this is the same trial after all."""
        chosen_by_the_user = self.choices.draft.keys() - self.choices.suggested
        if chosen_by_the_user and not self.files.is_example:
            self.set_aside = SetAside(dict(self._whole_draft()), self.history.first_seen)
        self.files.close_further_files()
        self.choices.forget_earlier_columns()
        self.history.clear()
        self.waiting.plan = None
        self._adopt(table, wanted)

    def _reopen_with(self, wanted: Draft) -> None:
        """Read the open file again as a draft asks, and fit that draft to it."""
        assert self.files.table
        table, wanted = _read_as_planned(self.files.table.name, self.files.content, wanted)
        self._adopt(table, wanted)

    def _adopt(self, table: Table, wanted: Draft) -> None:
        """Make this the open table, with as much of the wanted draft as fits it."""
        draft, messages = refit(wanted, table)
        if len(table.sheets) > 1:
            draft["reading"] = draft.get("reading", {}) | {"sheet": table.reading.sheet}
        self.waiting.whole_draft = wanted if messages else None
        self.files.table = table
        self.memory.clear()
        self.choices.draft = draft
        self.choices.messages = messages
        self.choices.suggested = set()
        self.choices.columns_are_typed = False
        if "outcome" not in draft and "treatment" not in draft:
            self._fill_in_suggestions(table)

    def _fill_in_suggestions(self, table: Table) -> None:
        for key, value in _suggested_roles(Selection(table)).items():
            if value and key not in self.choices.draft:
                self.choices.draft[key] = value
                self.choices.suggested.add(key)

    def _read_baseline(self, name: str, content: bytes, reading: Draft) -> None:
        table = read_table(content, reading, name=name)
        reading = dict(reading)
        if len(table.sheets) > 1:
            reading["sheet"] = table.reading.sheet
        self.files.baseline_table = table
        self.files.baseline_content = content
        baseline = self.choices.draft["baseline"] | {"file": name, "reading": reading}
        self.choices.choose("baseline", baseline)


def _suggested_roles(rows: Selection) -> Draft:
    """The keys that the names and contents of the columns suggest. Some values may be empty."""
    treatment = suggest_treatment(rows)
    outcome = suggest_outcome(rows)
    roles: Draft = {
        "subject": suggest_subject(rows),
        "treatment": treatment,
        "outcome": outcome,
        "strata": suggest_strata(rows),
        "status": conventions.adam.status_for(outcome, rows.names),
    }
    if treatment:
        arms = rows.column(treatment).levels.with_spellings_merged().names
        roles["control"] = suggest_control(arms)
    return with_ties_of_a_new_plan(roles)


def _read_as_planned(name: str, content: bytes, draft: Draft) -> tuple[Table, Draft]:
    """The table, and the draft without its reading choices if they do not suit this file.

    Reading choices made for one file carry over only if they give the mapped columns.
    """
    reading = draft.get("reading")
    if reading:
        try:
            table = read_table(content, reading, name=name)
            if {draft.get("outcome"), draft.get("treatment")} & table.columns.keys():
                return table, draft
        except CarError:
            pass  # read by detection below, which reports a fault in the file itself
    table = read_table(content, name=name)
    if reading:
        note = "The earlier reading choices do not fit this file, so they were detected anew."
        table = replace(table, notes=(note, *table.notes))
    return table, {key: value for key, value in draft.items() if key != "reading"}

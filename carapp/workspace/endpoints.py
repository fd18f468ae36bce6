"""Adding and changing the draft's secondary endpoints."""

import re
from functools import partial
from typing import Any

from carapp.workspace.choices import Choices, with_ties_of_a_new_plan
from carapp.workspace.refit import Draft
from carapp.workspace.state import Workspace
from carcore import Table, conventions, read_table
from carcore.errors import PlanError
from carcore.plan import keys_about
from carcore.preparation import Selection, Trial, parameter_names, suggest_outcome, suggest_subject

_NUMBERING = re.compile(r" \(\d+\)$")  # what ``_free_name`` adds


class Endpoint:
    """One secondary endpoint. Changes go straight into the workspace's draft."""

    def __init__(self, work: Workspace, draft: Draft) -> None:
        self.work = work
        self.choices = Choices(draft, partial(_store_again, work), primary=work.choices)

    @property
    def draft(self) -> Draft:
        return self.choices.draft

    @property
    def name(self) -> str:
        return str(self.draft["name"])

    @property
    def table(self) -> Table | None:
        """The table that holds its outcome, or None while that file is awaited."""
        file = self.draft.get("file")
        return self.work.files.named(file) if file else self.work.table

    def trial(self) -> Trial:
        return self.work.analysis.endpoint_trial(self.draft)

    def rows(self, filtered: bool = True) -> Selection:
        """The rows of its table, under its own choices and those of the plan that apply there."""
        table = self.table
        assert table
        shared = self.work.choices.complete_draft()
        shared_codes = {
            column: codes
            for column, codes in shared.get("missing_codes", {}).items()
            if column == "*" or column in table.columns
        }
        subject = self.draft.get("subject", shared.get("subject"))
        join = (None, None) if "file" in self.draft else self.work.analysis.join()
        arguments = (
            table,
            self.choices.filters() if filtered else None,
            shared_codes | self.draft.get("missing_codes", {}),
            subject if subject in table.columns else None,
            *join,
        )
        slot = self.work.remembered.endpoint_rows.slot(filtered)
        return slot.get(arguments, lambda: Selection(*arguments))

    def choose(self, key: str, value: Any) -> None:
        """Set one key. A name that we gave follows the endpoint's column or parameter."""
        if key in ("name", "outcome") and not str(value or "").strip():
            raise PlanError(f"An endpoint needs its {key}. To do without it, press Remove.")
        if key == "name":
            if value != self.name and value in _names(self.work):
                raise PlanError(f'Another endpoint is named "{value}". Give each its own name.')
            self.work.edited = value
        if key == "outcome" and (name := self._name_for_column(value)):
            self.choose("name", name)
        self.choices.choose(key, value)
        if key == "filters" and (name := self._name_for_parameter()):
            self.choose("name", name)

    def _name_for_column(self, outcome: str) -> str | None:
        """A new name if the present one came from the old column or the file, or else None."""
        rows = self.rows(filtered=False)
        old_outcome = self.draft["outcome"]
        automatic_names = [_stem(self.draft.get("file", "")), old_outcome]
        if old_outcome in rows.names:
            automatic_names.append(rows.unfiltered(old_outcome).label)
        is_automatic = self.name.casefold() in map(str.casefold, automatic_names)
        if not is_automatic or conventions.adam.serves_any_parameter(outcome):
            return None
        return _free_name(self.work, rows.unfiltered(outcome).label or outcome)

    def _name_for_parameter(self) -> str | None:
        """A new name if the present one is that of another parameter, or else None."""
        rows = self.rows(filtered=False)
        picked = self.choices.parameter()
        column = next(filter(conventions.columns.is_parameter, self.choices.filters()), None)
        if len(picked) != 1 or column not in rows.names:
            return None
        names = parameter_names(rows, column)
        new_name = names.get(picked[0])
        other_names = set(names.values()) - {new_name}
        names_another = self.name in other_names or _NUMBERING.sub("", self.name) in other_names
        if new_name and names_another:
            return _free_name(self.work, new_name)
        return None

    def set_covariates(self, names: list[str]) -> None:
        """An empty list is stored, and means none. An absent key means the primary's."""
        self.choose("covariates", None)
        if names != self.work.choices.covariates():
            self.draft["covariates"] = names

    def set_filters(self, filters: Draft) -> None:
        """Store only how these differ from the plan's. An empty filter lifts the plan's."""
        inherited = self.choices.inherited_filters()
        lifted: Draft = {column: [] for column in inherited}
        differences = {
            column: kept
            for column, kept in (lifted | filters).items()
            if kept != inherited.get(column)
        }
        self.choose("filters", differences)

    def move_up(self) -> None:
        drafts = _drafts(self.work)
        place = _names(self.work).index(self.name)
        drafts.insert(max(place - 1, 0), drafts.pop(place))
        self.work.choose("endpoints", drafts)

    def remove(self) -> None:
        """Remove the endpoint, and close its file if no other endpoint uses it."""
        others = [draft for draft in _drafts(self.work) if draft is not self.draft]
        self.work.choose("endpoints", others)
        file = self.draft.get("file")
        if file and not any(other.get("file") == file for other in others):
            self.work.files.endpoint_tables.pop(file, None)


def endpoints_of(work: Workspace) -> list[Endpoint]:
    return [Endpoint(work, draft) for draft in _drafts(work)]


def opened_endpoint(work: Workspace) -> Endpoint | None:
    """The secondary endpoint that the pages show, or None if they show the primary."""
    for endpoint in endpoints_of(work):
        if endpoint.name == work.opened:
            return endpoint
    return None


def add(work: Workspace, name: str, keys: Draft) -> str:
    """Add an endpoint and return its name, which is numbered if it was taken."""
    name = _free_name(work, name)
    if not work.choices.has_settled_ties():
        keys = with_ties_of_a_new_plan(keys)
    work.edited = name
    work.choose("endpoints", [*_drafts(work), {"name": name} | keys])
    return name


def add_parameter(work: Workspace, column: str, value: str) -> str:
    """Add a parameter in the primary's outcome column, as a time to an event if that is one."""
    copied = ["outcome"]
    if "status" in work.draft:
        copied += ["status", *keys_about("status")]
    keys = {key: work.draft[key] for key in copied if key in work.draft}
    name = parameter_names(work.selection(filtered=False), column)[value]
    return add(work, name, keys | {"filters": {column: [value]}})


def take_file(work: Workspace, name: str, content: bytes) -> str | None:
    """Open a further file. Unless an endpoint awaits it, add one and return its name."""
    awaiting = [draft for draft in _drafts(work) if draft.get("file") == name]
    reading = awaiting[0].get("reading") if awaiting else None
    work.files.endpoint_tables[name] = read_table(content, reading, name=name)
    return None if awaiting else add_from_file(work, name)


def add_from_file(work: Workspace, name: str) -> str:
    rows = Selection(work.files.endpoint_tables[name])
    outcome = suggest_outcome(rows) or rows.names[-1]
    keys = {"file": name, "outcome": outcome}
    if status := conventions.adam.status_for(outcome, rows.names):
        keys["status"] = status
    if work.draft.get("subject") not in rows.names and (subject := suggest_subject(rows)):
        keys["subject"] = subject
    return add(work, _stem(name), keys)


def _drafts(work: Workspace) -> list[Draft]:
    return list(work.draft.get("endpoints", []))


def _store_again(work: Workspace) -> None:
    """An endpoint is changed in place, so the workspace must be told that a choice was made."""
    work.choose("endpoints", _drafts(work))


def _names(work: Workspace) -> list[str]:
    return [draft["name"] for draft in _drafts(work)]


def _free_name(work: Workspace, name: str) -> str:
    """The name, followed by a number if an endpoint has it already."""
    taken = _names(work)
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{name} ({number})"
    return candidate


def _stem(file_name: str) -> str:
    return file_name.rsplit(".", 1)[0]

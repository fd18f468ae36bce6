"""Adding and changing the draft's secondary endpoints."""

import re
from itertools import count
from typing import Any

from carapp.workspace.choices import Choices
from carapp.workspace.refit import Draft
from carapp.workspace.state import Workspace
from carcore import Table, conventions, read_table
from carcore.errors import PlanError
from carcore.preparation import (
    Selection,
    parameter_names,
    suggest_outcome,
    suggest_subject,
)


class Endpoint(Choices):
    """Changes go straight into the workspace's draft."""

    def __init__(self, work: Workspace, draft: Draft) -> None:
        super().__init__(draft)
        self.work, self.messages = work, work.messages

    def covariates(self) -> list[str]:
        return list(self.draft.get("covariates", self.work.covariates()))

    def choose(self, key: str, value: Any) -> None:
        if key in ("name", "outcome") and not str(value or "").strip():
            raise PlanError(f"An endpoint needs its {key}. To do without it, press Remove.")
        if key == "name" and value != self.draft["name"] and value in _names(self.work):
            raise PlanError(f'Another endpoint is named "{value}". Give each its own name.')
        if key == "name":
            self.work.edited = value
        if key == "outcome" and (name := self._name_to_follow(value)):
            self.choose("name", name)
        super().choose(key, value)
        if key == "filters" and (name := self._parameter_to_follow()):
            self.choose("name", name)
        self._store(endpoints_of(self.work))

    def _name_to_follow(self, outcome: str) -> str | None:
        """A name that came from the old column, or from the file, must not label another."""
        rows, old = self.rows(filtered=False), self.draft["outcome"]
        automatic = [self.draft.get("file", "").rsplit(".", 1)[0], old]
        automatic += [rows.unfiltered(old).label] if old in rows.names else []
        is_generic = outcome in ("AVAL", "AVALC", "CHG", "PCHG")
        if is_generic or self.draft["name"].casefold() not in map(str.casefold, automatic):
            return None
        return _free_name(self.work, rows.unfiltered(outcome).label or outcome)

    def _parameter_to_follow(self) -> str | None:
        """Nor must the name of one parameter label another."""
        rows, chosen = self.rows(filtered=False), self.parameter()
        column = next(filter(conventions.columns.is_parameter, self.filters()), None)
        if len(chosen) != 1 or column not in rows.names:
            return None
        names = parameter_names(rows, column)
        new, old = names.get(chosen[0]), self.draft["name"]
        was_automatic = {old, re.sub(r" \(\d+\)$", "", old)} & {*names.values()} - {new}
        return _free_name(self.work, new) if new and was_automatic else None

    def set_covariates(self, names: list[str]) -> None:
        """An empty list means none, where an absent key means the primary's."""
        self.choose("covariates", None)
        if names != self.work.covariates():
            self.draft["covariates"] = names

    @property
    def table(self) -> Table | None:
        """None while its file is awaited."""
        work = self.work
        at_hand = {each.name: each for each in (work.table, work.baseline_table) if each}
        name = self.draft.get("file")
        return (at_hand | work.endpoint_tables).get(name) if name else work.table

    def filters(self) -> Draft:
        """With the plan's, for an endpoint in the same file."""
        merged = self._inherited() | self.draft.get("filters", {})
        return {name: kept for name, kept in merged.items() if kept}

    def set_filters(self, filters: Draft) -> None:
        inherited = self._inherited()
        own: Draft = {name: [] for name in inherited} | filters
        self.choose("filters", {k: kept for k, kept in own.items() if kept != inherited.get(k)})

    def _inherited(self) -> Draft:
        return {} if "file" in self.draft else dict(self.work.draft.get("filters", {}))

    def rows(self, filtered: bool = True) -> Selection:
        work, table, own_file = self.work, self.table, "file" in self.draft
        assert table
        shared = work.complete_draft()
        codes = {
            k: v for k, v in shared.get("missing_codes", {}).items() if k in ("*", *table.columns)
        }
        subject = self.draft.get("subject", shared.get("subject"))
        arguments = (
            self.filters() if filtered else None,
            codes | self.draft.get("missing_codes", {}),
            subject if subject in table.columns else None,
            *(() if own_file else work.join()),
        )
        name = f"endpoint rows {filtered}"
        return work.remember(name, (table, arguments), lambda: Selection(table, *arguments))

    def move_up(self) -> None:
        every = endpoints_of(self.work)
        place = _names(self.work).index(self.draft["name"])
        every.insert(max(place - 1, 0), every.pop(place))
        self._store(every)

    def remove(self) -> None:
        others = [each for each in endpoints_of(self.work) if each.draft is not self.draft]
        self._store(others)
        if not any(each.draft.get("file") == self.draft.get("file") for each in others):
            self.work.endpoint_tables.pop(self.draft.get("file", ""), None)

    def _store(self, every: list["Endpoint"]) -> None:
        self.work.choose("endpoints", [each.draft for each in every])


def endpoints_of(work: Workspace) -> list[Endpoint]:
    return [Endpoint(work, draft) for draft in work.draft.get("endpoints", [])]


def opened_endpoint(work: Workspace) -> Endpoint | None:
    return next((each for each in endpoints_of(work) if each.draft["name"] == work.opened), None)


def _names(work: Workspace) -> list[str]:
    return [each["name"] for each in work.draft.get("endpoints", [])]


def _free_name(work: Workspace, name: str) -> str:
    numbered = (name if n == 1 else f"{name} ({n})" for n in count(1))
    return next(each for each in numbered if each not in _names(work))


def add(work: Workspace, name: str, keys: Draft) -> str:
    """Returns its name, which is numbered if it was taken."""
    free = work.edited = _free_name(work, name)
    work.choose("endpoints", [*work.draft.get("endpoints", []), {"name": free} | keys])
    return free


def add_parameter(work: Workspace, column: str, value: str) -> str:
    """In the primary's outcome column, and as a time to an event if that is one."""
    keys = ("outcome", "status", "event") if "status" in work.draft else ("outcome",)
    like = {key: work.draft[key] for key in keys if key in work.draft}
    name = parameter_names(work.selection(filtered=False), column)[value]
    return add(work, name, like | {"filters": {column: [value]}})


def take_file(work: Workspace, name: str, content: bytes) -> str | None:
    """For the endpoints that await it; or else for a new one, whose name is returned."""
    awaiting = [each.draft for each in endpoints_of(work) if each.draft.get("file") == name]
    table = read_table(content, awaiting[0].get("reading") if awaiting else None, name=name)
    work.endpoint_tables[name] = table
    return None if awaiting else add_from_file(work, name)


def add_from_file(work: Workspace, name: str) -> str:
    rows = Selection(work.endpoint_tables[name])
    keys = {"file": name, "outcome": suggest_outcome(rows) or rows.names[-1]}
    if keys["outcome"] == "AVAL" and "CNSR" in rows.names:  # ADaM's ADTTE
        keys["status"] = "CNSR"
    if work.draft.get("subject") not in rows.names and (subject := suggest_subject(rows)):
        keys["subject"] = subject
    return add(work, name.rsplit(".", 1)[0], keys)

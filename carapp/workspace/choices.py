"""A draft's keys, and what follows from changing one."""

from collections.abc import Iterable
from typing import Any

from carapp.workspace.refit import Draft, dependent
from carcore import conventions
from carcore.catalog import LOGRANK
from carcore.plan import (
    ONE_COLUMN_KEYS,
    counts_low_values,
    implied_type,
    keys_about,
    mapped_columns,
)

Role = tuple[str, Any]  # and what has it
_OPPOSITE = {"higher": "lower", "lower": "higher"}


class Choices:
    """``draft`` holds a plan's keys as JSON values, and may be incomplete."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.messages: list[str] = []  # to show once
        self._said_of: dict[Role, Draft] = {}

    def covariates(self) -> list[str]:
        return list(self.draft.get("covariates", []))

    def filters(self) -> Draft:
        return dict(self.draft.get("filters", {}))

    def parameter(self) -> tuple[str, ...]:
        """What the filters pick of a long file's parameters."""
        chosen = (
            kept for name, kept in self.filters().items() if conventions.columns.is_parameter(name)
        )
        return tuple(str(value) for kept in chosen for value in kept)

    def choose(self, key: str, value: Any) -> None:
        """Set one key of the draft; None or an empty value unsets it."""
        old, parameter = self.draft.get(key), self.parameter()
        if value != old:
            self._keep_the_direction_true(key, old, value)
            if key in ONE_COLUMN_KEYS and self._roles_are_picked:
                self._swap((key, old), (key, value), dependent(self.draft, key))
        self.draft.pop(key, None)
        if value not in (None, "", [], {}):
            self.draft[key] = value
        if parameter != self.parameter():
            keys = keys_about("parameter") if parameter else []
            role = f"parameter of {self.draft.get('outcome')}"
            self._swap((role, parameter), (role, self.parameter()), keys)
        if isinstance(fills := self.draft.get("impute"), dict):
            self.draft["impute"] = {c: fill for c, fill in fills.items() if c in self.covariates()}

    @property
    def _roles_are_picked(self) -> bool:
        """From a file's columns. A name that is typed anew is more likely a correction."""
        return True

    def _swap(self, old: Role, new: Role, keys: Iterable[str]) -> None:
        """Put by what was said of the old column or parameter, and bring back that of the new."""
        self._said_of[old] = {key: self.draft.pop(key) for key in keys if key in self.draft}
        self.draft |= self._said_of.get(new, {})

    def _keep_the_direction_true(self, key: str, old: Any, new: Any) -> None:
        is_other_event = key == "event" and old and new and "status" not in self.draft
        rescales = key not in ONE_COLUMN_KEYS and "margin" in keys_about(key)
        if (rescales or is_other_event) and self.draft.pop("margin", None):
            self.messages.append("The margin was removed, since its meaning changed. Set it anew.")
        if is_other_event and self.draft.pop("benefit", None):
            self.messages.append("Another value is now the event. Say again what is better.")
        turns = key == "responder" and counts_low_values(new) != counts_low_values(old)
        if turns and "benefit" in self.draft:
            # If lower values are better, so are more patients below a cut.
            self.draft["benefit"] = _OPPOSITE[self.draft["benefit"]]

    def mapped_columns(self) -> list[str]:
        return mapped_columns(self.draft)

    def choose_entry(self, key: str, name: str, value: Any) -> None:
        """Set one entry of a key that is a mapping; an empty value removes it."""
        entries = self.draft.get(key, {}) | {name: value}
        self.choose(key, {each: kept for each, kept in entries.items() if kept})

    def set_outcome_type(self, keys: Draft) -> None:
        """What was said of the old type goes, and so does a direction that may not carry over."""
        if (implied_type(self.draft) or "continuous") != keys["outcome_type"]:
            for key in ("outcome_type", *keys_about("outcome_type")):
                self.choose(key, None)
            self.forget_estimators()
            if "columns" in self.draft.get("visits", ()):
                self.set_visits(None)
        for key, value in keys.items():
            self.choose(key, value)

    def set_visits(self, visits: Draft | None) -> None:
        if not visits:
            self.forget_estimators()
            if self.draft.get("variance") == "model":
                self.choose("variance", None)
        self.choose("visits", visits)

    def set_horizon(self, value: float | None) -> None:
        """Without one, only the log-rank estimators are left."""
        self.choose("horizon", value or None)
        named = {self.draft.get("primary"), *self.draft.get("estimators", ())} - {None}
        needs_one = named - {*LOGRANK} or self.draft.get("measure") not in (None, "hazard_ratio")
        if needs_one and not value:
            self.forget_estimators()

    def forget_estimators(self) -> None:
        for key in ("measure", "primary", "estimators"):
            self.choose(key, None)

    def declare_missing(self, column: str, values: list[str]) -> None:
        codes = self.draft.get("missing_codes", {})
        self.choose("missing_codes", codes | {column: [*codes.get(column, []), *values]})

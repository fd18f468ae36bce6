"""A draft's keys, and what follows from changing one."""

from typing import Any

from carapp.workspace.refit import DEPENDENT, Draft, dependent
from carcore.plan import OUTCOME_KEYS, counts_low_values, implied_type

_SCALE_OF_MARGIN = ("measure", "transform", "responder", "benefit")
_OPPOSITE = {"higher": "lower", "lower": "higher"}


class Choices:
    """``draft`` holds a plan's keys as JSON values, and may be incomplete."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.messages: list[str] = []  # to show once
        self._said_of: dict[tuple[str, str | None], Draft] = {}  # columns that had a role before

    def covariates(self) -> list[str]:
        return list(self.draft.get("covariates", []))

    def choose(self, key: str, value: Any) -> None:
        """Set one key of the draft; None or an empty value unsets it."""
        if (
            key in _SCALE_OF_MARGIN
            and value != self.draft.get(key)
            and self.draft.pop("margin", None)
        ):
            self.messages.append("The margin was removed, since its meaning changed. Set it anew.")
        turns = key == "responder" and (
            counts_low_values(value) != counts_low_values(self.draft.get(key))
        )
        if turns and "benefit" in self.draft:
            # If lower values are better, so are more patients below a cut.
            self.draft["benefit"] = _OPPOSITE[self.draft["benefit"]]
        if key in DEPENDENT and value != self.draft.get(key):
            said = {
                each: self.draft.pop(each)
                for each in dependent(self.draft, key)
                if each in self.draft
            }
            self._said_of[key, self.draft.get(key)] = said
            self.draft |= self._said_of.get((key, value), {})
        self.draft.pop(key, None)
        if value not in (None, "", [], {}):
            self.draft[key] = value
        if isinstance(fills := self.draft.get("impute"), dict):
            self.draft["impute"] = {c: fill for c, fill in fills.items() if c in self.covariates()}

    def mapped_columns(self) -> list[str]:
        roles = [
            self.draft[role]
            for role in ("outcome", "change_from", "status", "exposure", "treatment")
            if role in self.draft
        ]
        lists = [*self.draft.get("strata", []), *self.draft.get("covariates", [])]
        return list(dict.fromkeys(roles + lists))

    def choose_entry(self, key: str, name: str, value: Any) -> None:
        """Set one entry of a key that is a mapping; an empty value removes it."""
        entries = self.draft.get(key, {}) | {name: value}
        self.choose(key, {each: kept for each, kept in entries.items() if kept})

    def set_outcome_type(self, keys: Draft) -> None:
        """What was said of the old type goes, and so does a direction that may not carry over."""
        if (implied_type(self.draft) or "continuous") != keys["outcome_type"]:
            for key in (*OUTCOME_KEYS, "benefit"):
                self.choose(key, None)
            self.forget_estimators()
        for key, value in keys.items():
            self.choose(key, value)

    def set_visits(self, visits: Draft | None) -> None:
        if not visits:
            self.forget_estimators()
            if self.draft.get("variance") == "model":
                self.choose("variance", None)
        self.choose("visits", visits)

    def forget_estimators(self) -> None:
        for key in ("measure", "primary", "estimators"):
            self.choose(key, None)

    def declare_missing(self, column: str, values: list[str]) -> None:
        codes = self.draft.get("missing_codes", {})
        self.choose("missing_codes", codes | {column: [*codes.get(column, []), *values]})

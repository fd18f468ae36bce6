"""The user's words for a thing are set aside when it changes, and come back when it does."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from carapp.workspace.refit import Draft
from carcore import conventions
from carcore.plan import KEYS, LABELS, implied_type

# What each subject of a label is at one moment. The subjects are in the records of the keys.
Subjects = dict[str, Hashable]

# While one of these is unset it has yet to be chosen, so choosing it changes nothing.
_CHOSEN_IN_TURN = ("outcome", "status", "event", "parameter", "visit")


def subjects_of(draft: Draft, filters: Draft, picks_a_record: Callable[[str], bool]) -> Subjects:
    """The present subject of every label: each key of the draft, and what the filters pick."""
    parameter: set[str] = set()
    visit: set[str] = set()
    population: set[tuple[str, str]] = set()
    for column, kept in filters.items():
        if conventions.columns.is_parameter(column):
            parameter.update(map(str, kept))
        elif picks_a_record(column):
            visit.update(map(str, kept.items() if isinstance(kept, dict) else kept))
        else:
            population.add((column, repr(kept)))
    # The visit is the same whether a filter picks it, or a mixed model has it as primary.
    if primary := draft.get("visits", {}).get("primary"):
        visit.add(primary)
    subjects: Subjects = {key: repr(value) for key, value in draft.items()}
    return subjects | {
        "outcome_type": implied_type(draft) or ("binary" if "event" in draft else "continuous"),
        "parameter": frozenset(parameter) or None,
        "visit": frozenset(visit) or None,
        "population": frozenset(population),
    }


@dataclass
class Labels:
    """Holds the labels that describe something other than what is now chosen."""

    _set_aside: dict[Hashable, object] = field(default_factory=dict)

    def follow(self, draft: Draft, before: Subjects, after: Subjects) -> None:
        """Swap each label whose subject has changed for the one that the new subject had."""
        for key in LABELS:
            self._swap(draft, key, KEYS[key].about, before, after)
        # ADaM's BASE, say, holds another measurement for each parameter.
        names = draft.pop("labels", {})
        for column in conventions.adam.PARAMETER_COLUMNS:
            self._swap(names, column, ("parameter",), before, after)
        if names:
            draft["labels"] = names

    def _swap(
        self, words: Draft, name: str, about: tuple[str, ...], before: Subjects, after: Subjects
    ) -> None:
        old = tuple(before.get(subject) for subject in about)
        new = tuple(after.get(subject) for subject in about)
        if has_changed(about, before, after):
            self._set_aside[name, old] = words.pop(name, None)
        if old != new and name not in words and self._set_aside.get((name, new)):
            words[name] = self._set_aside[name, new]


def has_changed(about: tuple[str, ...], before: Subjects, after: Subjects) -> bool:
    for subject in about:
        was_unchosen = subject in _CHOSEN_IN_TURN and before.get(subject) is None
        if before.get(subject) != after.get(subject) and not was_unchosen:
            return True
    return False

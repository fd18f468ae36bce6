"""Whether a new file is another cut of the trial that is loaded."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from carapp.workspace.refit import Draft
from carcore import Table, conventions
from carcore.table import fold

_LEAST_AGREEMENT = 0.9  # the share of the patients in both files who must be in the same arm


@dataclass(frozen=True)
class _InBoth:
    """One column's values in each file, as text in one spelling."""

    old: pd.Series
    new: pd.Series

    def distinct(self) -> tuple[set[str], set[str]]:
        return set(self.old.dropna()), set(self.new.dropna())


def is_same_trial(old: Table, new: Table, draft: Draft) -> bool:
    """Files of one standard share their columns, so arms and subjects are compared too."""
    old_names = {fold(name): name for name in old.columns}
    new_names = {fold(name): name for name in new.columns}
    if not _overlap(set(old_names), set(new_names)):
        return False

    def in_both(column: str) -> _InBoth | None:
        name = fold(column)
        if name not in old_names or name not in new_names:
            return None
        return _InBoth(_text(old, old_names[name]), _text(new, new_names[name]))

    subjects = in_both(draft.get("subject", ""))
    for identifiers in (in_both(conventions.adam.STUDY), subjects):
        if identifiers and not _overlap(*identifiers.distinct()):
            return False

    treatment = draft.get("treatment", "")
    arms = in_both(treatment)
    if arms is None:
        return fold(treatment) not in old_names
    old_arms, new_arms = arms.distinct()
    if not (old_arms <= new_arms or new_arms <= old_arms):
        return False
    return subjects is None or _keep_their_arms(subjects, arms)


def _keep_their_arms(subjects: _InBoth, arms: _InBoth) -> bool:
    old_arm = arms.old.groupby(subjects.old).first()
    new_arm = arms.new.groupby(subjects.new).first()
    both = pd.concat([old_arm, new_arm], axis=1, keys=["old", "new"]).dropna()
    return bool(both.empty or (both.old == both.new).mean() >= _LEAST_AGREEMENT)


def _text(table: Table, name: str) -> pd.Series:
    levels = table.column(name).levels
    text_of_code = {code: fold(level) for code, level in enumerate(levels.names)}
    return pd.Series(levels.codes).map(text_of_code)


def _overlap(first: set[Any], second: set[Any]) -> bool:
    """Whether at least half of the smaller set is in the other."""
    return 2 * len(first & second) >= min(len(first), len(second))

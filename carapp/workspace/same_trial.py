"""Whether a new file is another cut of the trial that is loaded."""

from typing import Any

import pandas as pd

from carapp.workspace.refit import Draft
from carcore import Table
from carcore.table import fold


def is_same_trial(old: Table, new: Table, draft: Draft) -> bool:
    """Files of one standard share their columns, so arms and subjects are compared too."""
    ours, theirs = ({fold(name): name for name in table.columns} for table in (old, new))
    if not _overlap(set(ours), set(theirs)):
        return False

    def values(column: str) -> list[pd.Series] | None:
        if fold(column) not in ours.keys() & theirs.keys():
            return None
        return [_text(old, ours[fold(column)]), _text(new, theirs[fold(column)])]

    arms, ids = (values(draft.get(role, "")) for role in ("treatment", "subject"))
    for each in (values("STUDYID"), ids):
        if each and not _overlap(*(set(column.dropna()) for column in each)):
            return False
    if not arms:
        return fold(draft.get("treatment", "")) not in ours
    before, now = (set(column.dropna()) for column in arms)
    if not (before <= now or now <= before):
        return False
    if not ids:
        return True
    first, second = (arm.groupby(who).first() for arm, who in zip(arms, ids, strict=True))
    both = pd.concat([first, second], axis=1, keys=["old", "new"]).dropna()
    return bool(both.empty or (both.old == both.new).mean() >= 0.9)


def _text(table: Table, name: str) -> pd.Series:
    levels = table.column(name).levels
    return pd.Series(levels.codes).map(dict(enumerate(map(fold, levels.names))))


def _overlap(first: set[Any], second: set[Any]) -> bool:
    return 2 * len(first & second) >= min(len(first), len(second))

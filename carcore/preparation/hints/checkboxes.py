"""REDCap exports a checkbox as unticked even where its form was never filled in."""

import re

import numpy as np

from carcore.errors import counted
from carcore.preparation.rows.selection import Selection

# As the export of codes names and fills them, and as the export of labels does
_OPTION = re.compile(r"(?s)(.+?)(?:___\w+| \(choice=.*\))")
_STATUS = re.compile(r".+_complete|Complete\?(?: \(\d+\))?")
_UNTICKED, _INCOMPLETE = ("0", "Unchecked", ""), ("0", "Incomplete", "")


def empty_form_warning(rows: Selection, name: str) -> str | None:
    option, names = _OPTION.fullmatch(name), rows.names
    if not option:
        return None
    place = names.index(name)
    statuses = [index for index, each in enumerate(names) if _STATUS.fullmatch(each)]
    end = next((index for index in statuses if index > place), None)
    if end is None:
        return None
    incomplete = rows.column(names[end]).matches(_INCOMPLETE)
    start = max((index + 1 for index in statuses if index < place), default=None)
    if start is None:
        # The first form runs into the id and whatever else was exported, so its start is unknown.
        # Where no form is ever marked complete, the field before the checkbox must be blank too.
        start = next(i for i, each in enumerate(names) if _question(each) == option[1])
        start = max(0, start - int(incomplete.all()))
    empty = incomplete & ~rows.column(name).missing
    for field in names[start:end]:
        column = rows.column(field)
        # A calculated field is 0 on an empty form. That tells only if other forms are complete.
        may_be_zero = _question(field) or not incomplete.all()
        empty &= column.matches(_UNTICKED) if may_be_zero else column.missing
    if not empty.any():
        return None
    return (
        f'"{name}" looks like a REDCap checkbox, which is exported as unticked even if its form is '
        f'empty. In {counted(int(np.sum(empty)), "row")}, no option is ticked and "{names[end]}" '
        'does not say complete; these cells count as a real "no". If those forms are empty, blank '
        f'the cells, or filter on "{names[end]}".'
    )


def _question(name: str) -> str | None:
    option = _OPTION.fullmatch(name)
    return option[1] if option else None

"""REDCap's exports, both that of codes and that of labels."""

import re

EVENT_COLUMN = "redcap_event_name"
UNTICKED = ("0", "Unchecked", "")
INCOMPLETE = ("0", "Incomplete", "")

_CHECKBOX_OPTION = re.compile(r"(?s)(.+?)(?:___\w+| \(choice=.*\))")
_FORM_STATUS = re.compile(r".+_complete|Complete\?(?: \(\d+\))?")


def checkbox_question(column: str) -> str | None:
    """The question of which this column is one option, if it is a checkbox."""
    option = _CHECKBOX_OPTION.fullmatch(column)
    return option[1] if option else None


def is_form_status(column: str) -> bool:
    """Whether this is the column that ends a form, and says if it is complete."""
    return _FORM_STATUS.fullmatch(column) is not None

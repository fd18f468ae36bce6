"""REDCap's exports, both that of codes and that of labels."""

import re
from collections.abc import Sequence

EVENT_COLUMN = "redcap_event_name"
UNTICKED = ("0", "Unchecked", "")
INCOMPLETE = ("0", "Incomplete", "")

_ARM = re.compile(r"_arm_\d+$| \(Arm \d+: .*\)$")
_CHECKBOX_OPTION = re.compile(r"(?s)(.+?)(?:___\w+| \(choice=.*\))")
_FORM_STATUS = re.compile(r".+_complete|Complete\?(?: \(\d+\))?")


def checkbox_question(column: str) -> str | None:
    """The question of which this column is one option, if it is a checkbox."""
    option = _CHECKBOX_OPTION.fullmatch(column)
    return option[1] if option else None


def is_form_status(column: str) -> bool:
    """Whether this is the column that ends a form, and says if it is complete."""
    return _FORM_STATUS.fullmatch(column) is not None


def without_arm(event: str) -> str:
    """An event's name without the arm that REDCap adds to it."""
    return _ARM.sub("", event)


def joint_names(events: Sequence[str]) -> dict[str, str]:
    """Each event's visit. In a project with several arms, each arm has its own copy of a visit."""
    visits = {event: without_arm(event) for event in events}
    has_copies = len(set(visits.values())) < len(visits)
    return visits if has_copies else {event: event for event in events}

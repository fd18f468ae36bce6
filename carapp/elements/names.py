"""The names of arms in sentences."""

import re

from carcore.table import PLAIN_NUMBER


def arm_name(arm: str) -> str:
    """A bare number would read as a quantity."""
    return f"arm {arm}" if re.fullmatch(PLAIN_NUMBER, arm) else arm

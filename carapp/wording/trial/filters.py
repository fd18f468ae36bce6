"""A plan's filters in words."""

from collections.abc import Callable, Mapping

from carcore.errors import listed
from carcore.plan import Filter


def conditions(filters: Mapping[str, Filter], label: Callable[[str], str] = str) -> str:
    """As in "sex is F and age is at least 65"."""
    return listed(
        f"{'any column' if column == '*' else label(column)} is {_wanted(each)}"
        for column, each in filters.items()
    )


def _wanted(kept: Filter) -> str:
    if isinstance(kept, Mapping):
        return " and ".join(f"{side.replace('_', ' ')} {x:.12g}" for side, x in kept.items())
    return " or ".join(str(value) or "blank" for value in kept)

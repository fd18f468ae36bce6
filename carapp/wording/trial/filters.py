"""A plan's filters in words."""

from collections.abc import Callable, Mapping

from carcore.errors import listed
from carcore.plan import Filter


def conditions(filters: Mapping[str, Filter], label: Callable[[str], str] = str) -> str:
    """The filters as a clause, such as "sex is F and age is at least 65"."""
    clauses = []
    for column, kept in filters.items():
        name = "any column" if column == "*" else label(column)
        clauses.append(f"{name} is {_range_or_values(kept)}")
    return listed(clauses)


def _range_or_values(kept: Filter) -> str:
    if isinstance(kept, Mapping):
        bounds = [f"{side.replace('_', ' ')} {bound:.12g}" for side, bound in kept.items()]
        return " and ".join(bounds)
    return " or ".join(str(value) or "blank" for value in kept)

"""Column names in a plan, matched to a table whose header differs in case or spacing."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from carcore.errors import listed
from carcore.table.column import fold

ROLE_KEYS = ("outcome", "treatment", "subject", "enrolled", "status", "exposure", "change_from")
LIST_KEYS = ("strata", "covariates", "categorical", "numeric", "exact_labels")
BY_COLUMN_KEYS = ("filters", "missing_codes", "impute", "labels")


def respell_columns(
    plan: Mapping[str, Any], columns: Iterable[str]
) -> tuple[dict[str, Any], list[str]]:
    """A plan's keys with the table's spelling, where only one column can be meant, and a note."""
    known = set(columns)
    alike = Counter(map(fold, known))
    by_folded = {fold(name): name for name in known if alike[fold(name)] == 1}
    changed = {}

    def actual(name: str) -> str:
        if name not in known and fold(name) in by_folded:
            changed[name] = by_folded[fold(name)]
        return changed.get(name, name)

    result = dict(plan)
    for key, value in plan.items():
        if key in ROLE_KEYS:
            result[key] = actual(value)
        elif key in LIST_KEYS:
            result[key] = [actual(name) for name in value]
        elif key == "visits":
            named = (
                {"column": actual(value["column"])}
                if "column" in value
                else {"columns": [*map(actual, value["columns"])]}
            )
            result[key] = value | named
        elif key == "subgroups":
            result[key] = [each | {"column": actual(each["column"])} for each in value]
        elif key in BY_COLUMN_KEYS and isinstance(value, Mapping):
            result[key] = {actual(name): each for name, each in value.items()}
    pairs = listed(f'"{new}" for "{old}"' for old, new in changed.items())
    return result, [f"Column names that differ only in case or spacing were used: {pairs}."] * bool(
        changed
    )

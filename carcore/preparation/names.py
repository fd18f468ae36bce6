"""Column names in a plan, matched to a table whose header differs in case or spacing."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from carcore.errors import listed
from carcore.plan import rename_columns
from carcore.table.column import fold


def respell_columns(
    keys: Mapping[str, Any], columns: Iterable[str]
) -> tuple[dict[str, Any], list[str]]:
    """A plan's keys with the table's spelling, where only one column can be meant, and a note."""
    known = set(columns)
    alike = Counter(map(fold, known))
    by_folded = {fold(name): name for name in known if alike[fold(name)] == 1}
    changed = {}

    def as_in_table(name: str) -> str:
        if name not in known and fold(name) in by_folded:
            changed[name] = by_folded[fold(name)]
        return changed.get(name, name)

    respelt = rename_columns(keys, as_in_table)
    if not changed:
        return respelt, []
    pairs = listed(f'"{new}" for "{old}"' for old, new in changed.items())
    return respelt, [f"Column names that differ only in case or spacing were used: {pairs}."]

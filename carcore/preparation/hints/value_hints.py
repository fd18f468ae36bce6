"""Signs that a column's values are not what they seem. They are shown, never acted on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from carcore.errors import counted, listed, quoted
from carcore.plan import Value
from carcore.preparation.hints.checkboxes import empty_form_warning
from carcore.preparation.hints.missing_codes import likely_missing_codes
from carcore.preparation.hints.near_twins import near_twins
from carcore.preparation.rows.selection import Selection
from carcore.table import Column

_MOST_TWINS = 5


def value_warnings(
    rows: Selection, mapped: list[str], roles: Mapping[str, Any] | None = None
) -> Iterator[str]:
    yield from rows.table.warnings
    for name in mapped:
        column = rows.column(name)
        warnings = (
            column.traits.warning or _two_scales(column),
            _codes(column, roles),
            _twins(column),
            empty_form_warning(rows, name),
        )
        yield from (warning for warning in warnings if warning)


def unmatched_code_notes(
    rows: Selection, missing_codes: Mapping[str, Sequence[Value]], mapped: Sequence[str]
) -> Iterator[str]:
    """A declared code that no cell holds is often mistyped, and the real one is then analysed."""
    for name, codes in missing_codes.items():
        columns = [rows.unfiltered(column) for column in (mapped if name == "*" else [name])]
        unmatched = [code for code in codes if not any(c.matches([code]).any() for c in columns)]
        if unmatched:
            where = "any mapped column" if name == "*" else f'"{name}"'
            yield (
                f"Declared missing, but matching no value of {where}: {quoted(unmatched)}. Check "
                "how the file writes it."
            )


def _codes(column: Column, roles: Mapping[str, Any] | None) -> str | None:
    if not (codes := likely_missing_codes(column, roles)):
        return None
    labels = column.value_labels
    shown = [
        f"{quoted([code])} ({quoted([labels[code]])})" if code in labels else quoted([code])
        for code in codes
    ]
    return (
        f'"{column.name}" holds {listed(shown)}, analysed as real. If that stands for missing, '
        "declare it a missing code."
    )


def _two_scales(column: Column) -> str | None:
    """A warning on fractions among percentages, where the file has no formats that tell."""
    if column.kind != "numeric" or not np.nanmin(column.numbers) >= 0:
        return None
    numbers = column.numbers
    fractions, others = numbers[(numbers > 0) & (numbers < 1)], numbers[numbers > 1]
    if min(len(np.unique(fractions)), len(np.unique(others))) < 3 or others.max() > 100:
        return None
    if others.min() < 10 or not others.min() <= 100 * np.median(fractions) <= others.max():
        return None
    return (
        f'"{column.name}" has {len(fractions):,} values between 0 and 1, and {len(others):,} '
        "between 10 and 100. If these are fractions and percentages from mixed formats, put them "
        "on one scale."
    )


def _twins(column: Column) -> str | None:
    if not (twins := near_twins(column)):
        return None
    pairs = [
        f"{quoted([_visible(name)])} ({counted(count, 'row')}) beside {quoted([usual])}"
        for name, count, usual in twins[:_MOST_TWINS]
    ]
    if len(twins) > _MOST_TWINS:
        pairs.append(f"{len(twins) - _MOST_TWINS} more")
    return (
        f'"{column.name}" has nearly equal values that count as different categories: '
        f"{listed(pairs)}. If they mean the same, correct the file."
    )


def _visible(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)

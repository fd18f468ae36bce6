"""Signs that the data are not what a plan takes them for. They are shown, never acted on."""

import re
from collections.abc import Iterator

import numpy as np

from carcore.errors import counted, quoted
from carcore.plan import Plan
from carcore.plan.checks import number_text
from carcore.preparation.selection import Selection
from carcore.preparation.suggestions import suggest_subject
from carcore.table.column import Column

_NUMBER_CODES = (
    -9999, -999, -99, -98, -88, -9, -8, -1, 88, 98, 99, 888, 998, 999, 9998, 9999, 99999,
)  # fmt: skip
_TEXT_CODE = re.compile(
    r"(?i)(\d+_)?(n/?a|na_na|nan|null|missing|unknown|unk"
    r"|not (recorded|done|available)|nd|\?+|-+|-9+)"
)
_TIME = re.compile(r"(?i)(^|[\W_])(f?u?time|tte|days?|months?|surv\w*|os|pfs|td|duration)([\W_]|$)")
_CENSORING = re.compile(r"(?i)(^|[\W_])(cnsr|cens\w*|status|event|f?dead|death|died)$")


def likely_missing_codes(column: Column) -> list[str]:
    """Customary codes that stand apart from a column's other values."""
    if not column.holds_numbers or column.kind == "categorical":
        few = column.kind in ("categorical", "mixed")
        return [name for name in column.levels.names if _TEXT_CODE.fullmatch(name)] if few else []
    numbers = column.numbers[np.isfinite(column.numbers)]
    suspect = np.isin(numbers, _NUMBER_CODES)
    if suspect.all() or not suspect.any():
        return []
    low, high = numbers[~suspect].min(), numbers[~suspect].max()
    codes = []
    for code in np.unique(numbers[suspect]).tolist():
        lone_negative = code < 0 <= low and (code < -1 or ((numbers == code).sum() > 1 and low > 0))
        if lone_negative or max(low - code, code - high) > max(high - low, 2):
            codes.append(number_text(code))
    return codes


def looks_like_censored_time(rows: Selection, outcome: str) -> bool:
    column = rows.column(outcome)
    if column.kind != "numeric" or np.nanmin(column.numbers) < 0 or column.series.nunique() < 5:
        return False
    if "CNSR" in rows.names and outcome == "AVAL":
        return True
    if not _TIME.search(f"{outcome} {column.label}"):
        return False
    flags = [name for name in rows.names if name != outcome and _CENSORING.search(name)]
    return any(rows.column(name).series.nunique() in (2, 3) for name in flags)


def imputed_rows(rows: Selection) -> str | None:
    """ADaM marks derived records, such as carried-forward outcomes, in DTYPE."""
    if "DTYPE" not in rows.names or (column := rows.column("DTYPE")).kind == "empty":
        return None
    return (
        f'"DTYPE" marks {counted(int((~column.missing).sum()), "row")} as already imputed or '
        f"derived ({quoted(column.levels.names)}). They count as observed; filter on a blank "
        "DTYPE to leave them out."
    )


def warnings(rows: Selection, plan: Plan, mapped: list[str]) -> Iterator[str]:
    subject = None if plan.subject else suggest_subject(rows)
    if subject and (problem := rows.repeats(subject)):
        yield f"Each row is analysed as a patient, but {problem}"
    if looks_like_censored_time(rows, plan.outcome):
        yield (
            f'"{plan.outcome}" looks like a time to an event, which may be censored. Survival '
            "analysis is not offered, and a difference in mean times misleads if any is censored."
        )
    if imputed := imputed_rows(rows):
        yield imputed
    for name in mapped:
        if codes := likely_missing_codes(rows.column(name)):
            yield (
                f'"{name}" holds {quoted(codes)}, analysed as real. If that stands for missing, '
                "declare it a missing code."
            )

"""SAS, SPSS and Stata files. Special and user-defined missing values become missing."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from carcore import limits
from carcore.errors import ReadError, quoted
from carcore.plan.read_options import ReadOptions
from carcore.reading.formats import damaged
from carcore.reading.frames import table_from_frame
from carcore.reading.statistical.dates import as_dates, impossible_dates_note
from carcore.reading.statistical.readstat_text import AS_BYTES, recode
from carcore.reading.statistical.spss_weight import weight_warnings
from carcore.table import Table, Traits
from carcore.table.short_floats import as_typed, widened

_XPORT_RECORD = 80
_MOST_NOMINAL_CODES = 20


def read_readstat(kind: str, content: bytes, name: str, options: ReadOptions) -> Table:
    if kind == "xport":
        _check_transport_file(content, name)
    frame, about, encoding, notes = _parse_and_decode(kind, content, name, options.encoding)
    # The SAS reader checks the count itself, and skips rows that are marked as deleted.
    if kind != "sas7bdat" and (about.number_rows or 0) > len(frame):
        raise damaged(name, kind)
    if kind == "xport" and _ends_inside_a_row(content, len(frame), about.variable_storage_width):
        raise damaged(name, kind)
    if about.missing_ranges:
        notes.append(
            f"The file's own missing-value codes were applied in {quoted(about.missing_ranges)}."
        )
    numeric = [c for c in frame.columns if about.readstat_variable_types[c] != "string"]
    warnings = weight_warnings(content, frame, numeric) if kind == "sav" else []
    notes += ["The file has case weights, which are not applied."] * len(warnings)
    traits = _apply_types(frame, numeric, about, kind, notes)
    table = table_from_frame(
        frame,
        name,
        replace(options, encoding=encoding),
        about.column_names_to_labels,
        about.variable_value_labels,
        traits,
    )
    return replace(table, warnings=tuple(warnings)).noting(notes)


def _parse_and_decode(
    kind: str, content: bytes, name: str, encoding: str | None
) -> tuple[pd.DataFrame, Any, str | None, list[str]]:
    import pyreadstat

    def parse(stored_as: str | None) -> tuple[pd.DataFrame, Any]:
        read = getattr(pyreadstat, f"read_{kind}")
        declared = {"user_missing": True} if kind == "sav" else {}
        _, about = read(io.BytesIO(content), metadataonly=True, encoding=stored_as, **declared)
        limits.check_shape(name, about.number_rows or 0, about.number_columns)
        frame, _ = read(
            io.BytesIO(content),
            encoding=stored_as,
            row_limit=limits.ROWS + 1,
            disable_datetime_conversion=True,  # it knows few formats, and stops at one bad date
        )
        return frame, about

    if encoding is None:
        try:
            return *parse(None), None, []
        except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
            about_text = "convert" in str(error) or "character set" in str(error)
            if not (isinstance(error, UnicodeDecodeError) or about_text):
                raise
    frame, about = parse(AS_BYTES)
    return frame, about, *recode(frame, about, name, encoding)


def _apply_types(
    frame: pd.DataFrame, numeric: list[str], about: Any, kind: str, notes: list[str]
) -> dict[str, Traits]:
    """Make the numeric columns what the file declares them to be, in place."""
    traits, misdated, overruled = {}, [], []
    family = kind if kind in ("sav", "dta") else "sas"
    for column in numeric:
        numbers = frame[column].to_numpy(float, na_value=np.nan)
        dates = as_dates(numbers, family, about.original_variable_types[column] or "")
        if dates is not None:
            frame[column], traits[column] = dates, Traits("date")
            misdated += [column] * bool(dates.isna().sum() > np.isnan(numbers).sum())
        elif about.readstat_variable_types[column] == "float":
            frame[column] = widened(numbers.astype(np.float32))
            traits[column] = Traits(four_byte=True)
        elif family == "sas" and 0 < (width := about.variable_storage_width[column]) < 8:
            frame[column] = as_typed(numbers, _last_bit(numbers, width, kind))
        elif about.variable_measure[column] == "nominal":
            if _are_codes(numbers, about.variable_value_labels.get(column, {})):
                traits[column] = Traits("categorical")
            else:
                overruled.append(column)
    notes += impossible_dates_note(misdated)
    if overruled:
        notes.append(
            f"Declared nominal, but with over {_MOST_NOMINAL_CODES} values and few or no labels, "
            f'so read as numbers: {quoted(overruled)}. Mark any that holds codes as "categorical".'
        )
    return traits


def _are_codes(numbers: np.ndarray, labels: Mapping[Any, str]) -> bool:
    """SPSS calls a variable nominal by default, so one with very many values needs labels too."""
    values = np.unique(numbers[~np.isnan(numbers)])
    return len(values) <= _MOST_NOMINAL_CODES or 2 * len(labels.keys() & set(values)) > len(values)


def _last_bit(numbers: np.ndarray, width: int, kind: str) -> np.ndarray:
    """What SAS may cut off to store a number in ``width`` bytes. Transport files are in base 16."""
    exponents = np.frexp(numbers)[1]
    if kind == "xport":
        return np.ldexp(1.0, exponents + -exponents % 4 - 8 * (width - 1))
    return np.ldexp(1.0, exponents - (8 * width - 11))


def _check_transport_file(content: bytes, name: str) -> None:
    """The format gives no row count, and the reader runs one data set into the next."""
    if len(content) % _XPORT_RECORD:
        raise damaged(name, "xport")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise ReadError(
            f'"{name}" holds several data sets. Export the one you need to its own file.'
        )


def _ends_inside_a_row(content: bytes, rows: int, widths: Mapping[str, int]) -> bool:
    """Only padding may follow the last row; the reader drops a partial one without a word."""
    start = content.index(b"HEADER RECORD*******OBS") + _XPORT_RECORD
    return bool(content[start + rows * sum(widths.values()) :].strip(b" \0"))

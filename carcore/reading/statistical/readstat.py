"""SAS, SPSS and Stata files. Special and user-defined missing values become missing."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from carcore import limits
from carcore.errors import ReadError, quoted
from carcore.plan.read_options import ReadOptions
from carcore.reading.formats import damaged
from carcore.reading.frames import table_from_frame
from carcore.reading.progress import ReportingFile
from carcore.reading.statistical.dates import as_dates, has_impossible_dates, impossible_dates_note
from carcore.reading.statistical.readstat_text import AS_BYTES, recode
from carcore.reading.statistical.spss_weight import weight_warnings
from carcore.table import Table, Traits
from carcore.table.short_floats import as_typed, widened

_XPORT_RECORD = 80
_MOST_NOMINAL_CODES = 20


@dataclass(frozen=True)
class _Parsed:
    frame: pd.DataFrame
    about: Any  # pyreadstat's metadata
    encoding: str | None  # None if the library decoded the text as the file declares
    notes: list[str]


def read_readstat(kind: str, content: bytes, name: str, options: ReadOptions) -> Table:
    """Read a file whose ``kind`` is "sas7bdat", "xport", "sav" or "dta"."""
    if kind == "xport":
        _check_transport_file(content, name)
    parsed = _parse_and_decode(kind, content, name, options.encoding)
    frame = parsed.frame
    about = parsed.about
    # The SAS reader checks the count itself, and skips rows that are marked as deleted.
    if kind != "sas7bdat" and (about.number_rows or 0) > len(frame):
        raise damaged(name, kind)
    if kind == "xport" and _ends_inside_a_row(content, len(frame), about.variable_storage_width):
        raise damaged(name, kind)

    notes = list(parsed.notes)
    if about.missing_ranges:
        notes.append(
            f"The file's own missing-value codes were applied in {quoted(about.missing_ranges)}."
        )
    stored_types = about.readstat_variable_types
    numeric = [column for column in frame.columns if stored_types[column] != "string"]
    warnings = weight_warnings(content, frame, numeric) if kind == "sav" else []
    if warnings:
        notes.append("The file has case weights, which are not applied.")
    traits = _apply_types(frame, numeric, about, kind, notes)
    table = table_from_frame(
        frame,
        name,
        replace(options, encoding=parsed.encoding),
        labels=about.column_names_to_labels,
        value_labels=about.variable_value_labels,
        traits=traits,
    )
    return replace(table, warnings=tuple(warnings)).noting(notes)


def _parse_and_decode(kind: str, content: bytes, name: str, encoding: str | None) -> _Parsed:
    """The library decodes the text, unless it fails to or the user has chosen an encoding."""
    import pyreadstat

    def parse(stored_as: str | None) -> tuple[pd.DataFrame, Any]:
        read = getattr(pyreadstat, f"read_{kind}")
        declared = {"user_missing": True} if kind == "sav" else {}
        _, about = read(io.BytesIO(content), metadataonly=True, encoding=stored_as, **declared)
        limits.check_shape(name, about.number_rows or 0, about.number_columns)
        frame, _ = read(
            ReportingFile(content),
            encoding=stored_as,
            row_limit=limits.ROWS + 1,
            disable_datetime_conversion=True,  # it knows few formats, and stops at one bad date
        )
        return frame, about

    if encoding is None:
        try:
            frame, about = parse(None)
            return _Parsed(frame, about, encoding=None, notes=[])
        except UnicodeDecodeError:
            pass
        except pyreadstat.ReadstatError as error:
            is_about_text = "convert" in str(error) or "character set" in str(error)
            if not is_about_text:
                raise
    frame, about = parse(AS_BYTES)
    encoding, notes = recode(frame, about, name, encoding)
    return _Parsed(frame, about, encoding, notes)


def _apply_types(
    frame: pd.DataFrame, numeric: list[str], about: Any, kind: str, notes: list[str]
) -> dict[str, Traits]:
    """Make the numeric columns what the file declares them to be, in place.

    Returns their traits, and adds to ``notes``.
    """
    traits = {}
    misdated = []
    overruled = []
    family = kind if kind in ("sav", "dta") else "sas"
    for column in numeric:
        numbers = frame[column].to_numpy(float, na_value=np.nan)
        dates = as_dates(numbers, family, about.original_variable_types[column] or "")
        if dates is not None:
            frame[column] = dates
            traits[column] = Traits("date")
            if has_impossible_dates(numbers, dates):
                misdated.append(column)
        elif about.readstat_variable_types[column] == "float":
            frame[column] = widened(numbers.astype(np.float32))
            traits[column] = Traits(four_byte=True)
        elif family == "sas" and 0 < about.variable_storage_width[column] < 8:
            tolerance = _last_bit(numbers, about.variable_storage_width[column], kind)
            frame[column] = as_typed(numbers, tolerance)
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
    if len(values) <= _MOST_NOMINAL_CODES:
        return True
    n_labelled = len(labels.keys() & set(values))
    return 2 * n_labelled > len(values)


def _last_bit(numbers: np.ndarray, width: int, kind: str) -> np.ndarray:
    """What SAS may cut off to store a number in ``width`` bytes. Transport files are in base 16."""
    exponents = np.frexp(numbers)[1]
    if kind == "xport":
        exponents = exponents + -exponents % 4  # up to a power of 16
        precision = 8 * (width - 1)  # bits; the sign and exponent take one byte
    else:
        precision = 8 * width - 11  # they take 12 bits, and the leading 1 is implied
    return np.ldexp(1.0, exponents - precision)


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
    end = start + rows * sum(widths.values())
    return bool(content[end:].strip(b" \0"))

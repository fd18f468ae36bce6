"""R's .rds and .RData files. They are parsed as data; no R code is run."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from carcore.errors import ReadError, quoted
from carcore.plan.read_options import ReadOptions
from carcore.reading.frames import choose_sheet, table_from_frame
from carcore.table import Table

_TIME_UNITS = {"Date": "D", "POSIXct": "s"}


def read_r(content: bytes, name: str, options: ReadOptions) -> Table:
    import rdata

    warnings.simplefilter("ignore")  # about classes without a converter; this is the child process
    is_workspace = content.startswith(b"RD")
    parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
    converter = rdata.conversion.SimpleConverter(
        constructor_dict={"factor": _factor, "ordered": _factor},
        default_encoding=options.encoding or parsed.extra.encoding or "utf-8",
    )
    objects = _pairs(parsed.object) if is_workspace else {"data": parsed.object}
    frames = {
        title: each
        for title, each in objects.items()
        if "data.frame" in _attribute(converter, each, "class")
    }
    if not frames:
        raise ReadError(f'"{name}" holds no data frame. In R, save one with saveRDS().')
    largest = max(frames, key=lambda title: _size(frames[title]))
    title, notes = choose_sheet(
        name, list(frames), options.sheet if is_workspace else None, largest
    )
    table = _table(
        converter, frames[title], name, replace(options, sheet=title if is_workspace else None)
    )
    return replace(table, sheets=tuple(frames) * is_workspace, notes=(*notes, *table.notes))


def _table(converter: Any, frame: Any, name: str, options: ReadOptions) -> Table:
    """Column by column, since the library's own conversion drops labels and dates."""
    columns, labels, value_labels, skipped = [], {}, {}, []
    for title, column in zip(_attribute(converter, frame, "names"), frame.value, strict=True):
        if column.info.type.name == "VEC" or "dim" in _pairs(column.attributes):
            skipped.append(title)
            continue
        series = _series(converter, column)
        labels[title] = next(iter(_attribute(converter, column, "label")), None)
        if codes := _pairs(column.attributes).get("labels"):
            names = _attribute(converter, codes, "names")
            value_labels[title] = dict(
                zip(_attribute(converter, column, "labels"), names, strict=False)
            )
        declared = series.isin(_attribute(converter, column, "na_values"))
        if bounds := _attribute(converter, column, "na_range"):
            declared |= series.between(*bounds)
        columns.append(series.mask(declared).rename(title))
    data = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    table = table_from_frame(data, name, options, labels, value_labels)
    notes = [f"Skipped the list or matrix columns {quoted(skipped)}."] * bool(skipped)
    return replace(table, notes=(*notes, *table.notes))


def _series(converter: Any, column: Any) -> pd.Series:
    values = converter.convert(column)
    if isinstance(values, pd.Categorical):
        return pd.Series(values)
    classes = _attribute(converter, column, "class")
    values = np.ma.asarray(getattr(values, "values", values))
    if "integer64" in classes:  # the bits of an integer, stored as a double
        whole = values.data.view(np.int64)
        return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
    if values.dtype.kind not in "iuf":
        return pd.Series(values.tolist(), dtype="boolean" if values.dtype.kind == "b" else "str")
    series = pd.Series(np.ma.filled(values.astype(float), np.nan))
    unit: Any = next((_TIME_UNITS[each] for each in classes if each in _TIME_UNITS), None)
    return pd.to_datetime(series, unit=unit) if unit else series


def _factor(codes: Any, attributes: Mapping[str, Any]) -> pd.Categorical:
    levels = np.ma.asarray(attributes["levels"]).tolist()
    values = np.array([None, *levels], dtype=object)[np.ma.filled(codes, 0)]
    return pd.Categorical(values, [level for level in dict.fromkeys(levels) if level is not None])


def _pairs(node: Any) -> dict[str, Any]:
    """An R pairlist, unconverted."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        pairs[tag.value.value.decode(errors="replace")], node = node.value
    return pairs


def _attribute(converter: Any, node: Any, name: str) -> list[Any]:
    attribute = _pairs(node.attributes).get(name)
    if attribute is None:
        return []
    values = converter.convert(attribute)
    return list(np.ravel(getattr(values, "values", values)).tolist())


def _size(frame: Any) -> int:
    return len(frame.value) * len(frame.value[0].value) if frame.value else 0

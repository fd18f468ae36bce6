"""Printing, and writing files whole or not at all."""

import re
import sys
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from carapp.elements.style import text_width
from carapp.report import exports
from carapp.wording.tables import TextTable
from carcore import CarError


def show(text: str = "", to_stderr: bool = False) -> None:
    """Control characters in a file's text must not reach the terminal."""
    print(
        re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text),
        file=sys.stderr if to_stderr else sys.stdout,
    )


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        show(f"Note: {note}", to_stderr=True)


def show_table(table: TextTable) -> None:
    rows = [table.header, *table.rows]
    widths = [max(map(text_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - text_width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            cell + gaps[i] if i < table.text_columns else gaps[i] + cell
            for i, cell in enumerate(row)
        ]
        show("  ".join(cells).rstrip())


def show_frame(frame: pd.DataFrame, kind: str) -> None:
    sys.stdout.write(exports.to_csv(frame) if kind == "csv" else exports.to_json(frame))


def check_targets(targets: Iterable[Path], inputs: Sequence[Path | None]) -> None:
    """Refuse before the work is done, and never write over an input."""
    for path in targets:
        if path.resolve() in [each.resolve() for each in inputs if each]:
            raise CarError(f'"{path}" is an input and would be overwritten. Choose another name.')
        if not path.parent.is_dir():
            raise CarError(
                f'Cannot write "{path}": there is no folder "{path.parent}". Create it first.'
            )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise CarError(
            f'Cannot make the folder "{folder}": {error.strerror}. Choose another.'
        ) from None


def write_file(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CarError(f'Cannot write "{path}": {error.strerror}. Choose another place.') from None
    show(f"Wrote {path}", to_stderr=True)

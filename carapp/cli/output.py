"""Printing, and writing files whole or not at all."""

import re
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from carapp.elements.style import text_width
from carapp.report import exports
from carapp.wording.tables import TextTable
from carcore import CarError

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(text: str = "", to_stderr: bool = False) -> None:
    """Print text without control characters, which a file must not send to the terminal."""
    stream = sys.stderr if to_stderr else sys.stdout
    print(_CONTROL_CHARACTERS.sub("?", text), file=stream)


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        show(f"Note: {note}", to_stderr=True)


def show_table(table: TextTable) -> None:
    rows = [table.header]
    for index, (first, *others) in enumerate(table.rows):
        rows.append([f"  {first}" if index in table.indented else first, *others])
    widths = [max(map(text_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for index, (text, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - text_width(text))
            is_words = index < table.text_columns
            cells.append(text + padding if is_words else padding + text)
        show("  ".join(cells).rstrip())


def show_frame(frame: pd.DataFrame, kind: str) -> None:
    sys.stdout.write(exports.to_csv(frame) if kind == "csv" else exports.to_json(frame))


@contextmanager
def trials_progress(replicates: int) -> Iterator[Callable[[int], object]]:
    """Show a bar, and yield the function that is to be told how many trials are done."""
    from tqdm import tqdm

    with tqdm(total=max(replicates, 0), unit=" trials", leave=False, delay=0.5) as bar:
        yield lambda done: bar.update(done - bar.n)


def check_targets(targets: Iterable[Path], inputs: Sequence[Path | None]) -> None:
    """Refuse before the work is done, and never write over an input."""
    for path in targets:
        check_not_an_input(path, inputs)
        if not path.parent.is_dir():
            raise CarError(
                f'Cannot write "{path}": there is no folder "{path.parent}". Create it first.'
            )


def check_not_an_input(path: Path, inputs: Sequence[Path | None]) -> None:
    """Files are compared, not names, which may differ by a link or in case alone."""
    for source in inputs:
        with suppress(OSError):  # one of the two does not exist
            if source and path.resolve().samefile(source):
                raise CarError(
                    f'"{path}" is an input and would be overwritten. Choose another name.'
                )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise CarError(
            f'Cannot make the folder "{folder}": {error.strerror}. Choose another.'
        ) from None


def write_file(path: Path, content: bytes) -> None:
    """Write a draft beside ``path`` and rename it, so that no half-written file is left."""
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

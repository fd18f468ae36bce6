"""Start the child process that reads a binary file, and take its answer.

The file goes in through a pipe and the table comes back as Arrow; nothing touches the disk.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from carcore import errors
from carcore.plan.read_options import ReadOptions
from carcore.reading.isolation.failures import explain_exit
from carcore.reading.progress import report
from carcore.table import Table, Traits

_SECONDS = 300
_PROGRESS = b"read "
_CHILD = [sys.executable, "-P", str(Path(__file__).with_name("start_child.py"))]


def read_in_child(kind: str, content: bytes, name: str, options: ReadOptions) -> Table:
    request = json.dumps({"kind": kind, "name": name, "options": options.to_dict()})
    return _decode_reply(_ask_child(request.encode() + b"\n", content, name), name)


def _ask_child(request: bytes, content: bytes, name: str) -> bytes:
    """Run the child on one file, passing its progress on, and return its reply."""
    with _start_child(name) as child, ThreadPoolExecutor(3) as threads:
        assert child.stdin and child.stdout and child.stderr
        # Each pipe has a thread, so that none can fill and block the others.
        threads.submit(_send, child.stdin, request, content)
        printed = threads.submit(child.stderr.read)
        in_time = threads.submit(_ends_in_time, child)
        try:
            reply = _receive(child.stdout)
        except BaseException:  # such as Ctrl-C, or a visitor who leaves the page
            child.kill()
            raise
    if not in_time.result():
        raise errors.LimitError(
            f'Reading "{name}" took over {_SECONDS // 60} minutes. Save it as CSV or Parquet.'
        )
    if child.returncode or not reply:
        raise explain_exit(child.returncode, printed.result(), name)
    return reply


def _start_child(name: str) -> subprocess.Popen[bytes]:
    pipe = subprocess.PIPE
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    try:
        return subprocess.Popen(_CHILD, stdin=pipe, stdout=pipe, stderr=pipe, env=environment)
    except OSError as error:
        raise errors.ReadError(
            f'The system would not start a process to read "{name}": {error.strerror}. Try again, '
            "or save the data as CSV, which needs none."
        ) from None


def _send(pipe: IO[bytes], request: bytes, content: bytes) -> None:
    with contextlib.suppress(OSError), pipe:  # if the child has ended, its exit code says why
        pipe.write(request)
        pipe.write(content)


def _ends_in_time(child: subprocess.Popen[bytes]) -> bool:
    """Wait for the child, and stop it if it takes too long."""
    try:
        child.wait(_SECONDS)
    except subprocess.TimeoutExpired:
        child.kill()
        return False
    return True


def _receive(pipe: IO[bytes]) -> bytes:
    """Report the lines of ``encode_progress`` as they come, and return what follows them."""
    while (line := pipe.readline()).startswith(_PROGRESS):
        report(float(line.removeprefix(_PROGRESS)))
    return line + pipe.read()


def _decode_reply(content: bytes, name: str) -> Table:
    """Return the table that ``encode_table`` wrote, or raise the error of ``encode_error``."""
    reply = io.BytesIO(content)
    about = json.loads(reply.readline())
    if "error" in about:
        error_class = getattr(errors, about["error"])
        raise error_class(about["message"])
    return Table(
        frame=pd.read_feather(io.BytesIO(reply.read())),
        name=name,
        labels=about["labels"],
        value_labels=about["value_labels"],
        notes=tuple(about["notes"]),
        reading=ReadOptions(**about["reading"]),
        sheets=tuple(about["sheets"]),
        row_numbers=np.array(about["row_numbers"]) if about["row_numbers"] else None,
        traits={column: Traits(**fields) for column, fields in about["traits"].items()},
        skipped=about["skipped"],
        warnings=tuple(about["warnings"]),
    )


def encode_progress(share: float) -> bytes:
    return b"%b%.4f\n" % (_PROGRESS, share)


def encode_table(table: Table) -> bytes:
    """Write a line of JSON about the table, and then its data as Arrow."""
    about = {
        "labels": table.labels,
        "value_labels": table.value_labels,
        "notes": table.notes,
        "reading": table.reading.to_dict(),
        "sheets": table.sheets,
        "row_numbers": None if table.row_numbers is None else table.row_numbers.tolist(),
        "traits": {column: asdict(traits) for column, traits in table.traits.items()},
        "skipped": table.skipped,
        "warnings": table.warnings,
    }
    frame = io.BytesIO()
    table.frame.to_feather(frame, compression="lz4")
    return json.dumps(about).encode() + b"\n" + frame.getvalue()


def encode_error(error: errors.CarError) -> bytes:
    return json.dumps({"error": type(error).__name__, "message": str(error)}).encode()

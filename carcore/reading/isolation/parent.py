"""Start the child process that reads a binary file, and take its answer.

The file goes in through a pipe and the table comes back as Arrow; nothing touches the disk.
"""

import io
import json
import os
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from carcore import errors
from carcore.plan.read_options import ReadOptions
from carcore.reading.isolation.failures import explain_exit
from carcore.table import Table, Traits

_SECONDS = 300
_CHILD = [sys.executable, "-P", str(Path(__file__).with_name("start_child.py"))]


def read_in_child(kind: str, content: bytes, name: str, options: ReadOptions) -> Table:
    request = json.dumps({"kind": kind, "name": name, "options": options.to_dict()})
    try:
        child = subprocess.run(
            _CHILD,
            input=request.encode() + b"\n" + content,
            capture_output=True,
            timeout=_SECONDS,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        raise errors.LimitError(
            f'Reading "{name}" took over {_SECONDS // 60} minutes. Save it as CSV or Parquet.'
        ) from None
    except OSError as error:
        raise errors.ReadError(
            f'The system would not start a process to read "{name}": {error.strerror}. Try again, '
            "or save the data as CSV, which needs none."
        ) from None
    if child.returncode or not child.stdout:
        raise explain_exit(child.returncode, child.stderr, name)
    return _decode_reply(child.stdout, name)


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
    table.frame.to_feather(frame, compression="uncompressed")
    return json.dumps(about).encode() + b"\n" + frame.getvalue()


def encode_error(error: errors.CarError) -> bytes:
    return json.dumps({"error": type(error).__name__, "message": str(error)}).encode()

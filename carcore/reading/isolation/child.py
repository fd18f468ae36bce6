"""The process that ``carcore.reading.isolation.parent`` starts."""

import contextlib
import json
import os
import sys

from carcore.plan.read_options import ReadOptions
from carcore.reading.isolation.failures import explain_exception
from carcore.reading.isolation.parent import encode_error, encode_progress, encode_table
from carcore.reading.progress import reading_a_file, reporting_progress
from carcore.reading.sheets.workbook import read_workbook
from carcore.reading.statistical.parquet import read_parquet
from carcore.reading.statistical.r_files import read_r
from carcore.reading.statistical.readstat import read_readstat
from carcore.table import Table

_MEMORY = 8 * 2**30  # a damaged header can ask for any amount


def read_binary(kind: str, content: bytes, name: str, options: ReadOptions) -> Table:
    readers = {"workbook": read_workbook, "r": read_r, "parquet": read_parquet}
    if kind in readers:
        return readers[kind](content, name, options)
    return read_readstat(kind, content, name, options)


def _limit_resources() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would hold patient data
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))


def main() -> None:
    """Read a line of JSON and then the file from stdin, and reply with a table or an error.

    Lines that say how far the reading has come go before the reply.
    """
    reply = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # native readers print, which must go to stderr and not into the reply
    _limit_resources()
    request = json.loads(sys.stdin.buffer.readline())
    content = sys.stdin.buffer.read()
    kind = request["kind"]
    name = request["name"]
    options = ReadOptions(**request["options"])

    def send_progress(share: float) -> None:
        reply.write(encode_progress(share))
        reply.flush()

    with reply:
        try:
            with reporting_progress(send_progress), reading_a_file():
                table = read_binary(kind, content, name, options)
            del content  # to make room for the reply
            reply.write(encode_table(table))
        except BaseException as error:  # a panic in a Rust library is no Exception
            reply.write(encode_error(explain_exception(error, name, kind)))

"""The process that ``carcore.reading.isolation`` starts."""

import contextlib
import json
import os
import sys

from carcore.errors import CarError, LimitError
from carcore.plan.read_options import ReadOptions
from carcore.reading.isolation import encode_error, encode_table
from carcore.reading.parquet import read_parquet
from carcore.reading.r_files import read_r
from carcore.reading.readstat import read_readstat
from carcore.reading.workbook import read_workbook

_MEMORY = 8 * 2**30  # a damaged header can ask for any amount


def main() -> None:
    reply = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # native readers print
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would hold patient data
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    request = json.loads(sys.stdin.buffer.readline())
    kind, name = request["kind"], request["name"]
    arguments = sys.stdin.buffer.read(), name, ReadOptions(**request["options"])
    readers = {"workbook": read_workbook, "r": read_r, "parquet": read_parquet}
    with reply:
        try:
            table = (
                readers[kind](*arguments) if kind in readers else read_readstat(kind, *arguments)
            )
            reply.write(encode_table(table))
        except CarError as error:
            reply.write(encode_error(error))
        except MemoryError:
            message = (
                f'"{name}" is damaged, or needs too much memory. Save the needed columns as CSV.'
            )
            reply.write(encode_error(LimitError(message)))


if __name__ == "__main__":
    main()

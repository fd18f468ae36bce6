"""How far the reading of a file has come, for whoever wants to show it."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from carcore.progress import Progress

_UNPACKED = 0.2  # the share shown once a file is unpacked
_PARSED = 0.7  # and once it is parsed; the rest gives the columns their types
_LEAST_STEP = 0.01
_ALMOST_DONE = 0.99  # a share of 1 closes a bar

_READING = Progress("reading")  # each file goes from 0 to 1
_REACHED: ContextVar[float | None] = ContextVar("share read", default=None)  # None between files
reporting_progress = _READING.reported_to


@contextmanager
def reading_a_file() -> Iterator[None]:
    """Report 0, then the shares that the block reports, and then 1."""
    token = _REACHED.set(0.0)
    try:
        _READING.report(0)
        yield
        _READING.report(1)
    finally:
        _REACHED.reset(token)


def report(share: float) -> None:
    """Pass a share on if it is a visible step forward. A reader may go over a file twice."""
    reached = _REACHED.get()
    share = min(share, _ALMOST_DONE)
    if reached is not None and share >= reached + _LEAST_STEP:
        _REACHED.set(share)
        _READING.report(share)


def report_unpacked(share: float) -> None:
    """Report that this share of a compressed file has been unpacked."""
    report(_UNPACKED * share)


def report_parsed(share: float) -> None:
    """Report that this share of the file has been parsed."""
    report(_UNPACKED + (_PARSED - _UNPACKED) * share)


def report_typed(share: float) -> None:
    """Report that the file is parsed, and that this share of its columns have their types."""
    report(_PARSED + (1 - _PARSED) * share)


class ReportingFile(io.BytesIO):
    """A file's bytes, for a library that says nothing while it works through them."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._size = len(content)
        self._bytes_read = 0

    def read(self, size: int | None = -1, /) -> bytes:
        block = super().read(size)
        self._bytes_read += len(block)  # not the position, since a reader may jump to the end
        report_parsed(min(self._bytes_read / self._size, 1))
        return block

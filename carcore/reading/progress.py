"""How far the reading of a file has come, for whoever wants to show it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], object] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_progress(listener: Callable[[float], object]) -> Iterator[None]:
    """Within this block and thread, ``read_table`` calls the listener with the share done.

    Each file goes from 0 to 1. Only text files report the shares between.
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(share: float) -> None:
    if listener := _listener.get():
        listener(share)

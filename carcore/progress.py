"""How far a slow step has come, for whoever wants to show it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float], object]


class Progress:
    """Carries shares from 0 to 1 out of a computation, without an argument at every level."""

    def __init__(self, name: str) -> None:
        self._listener: ContextVar[Listener | None] = ContextVar(name, default=None)

    @contextmanager
    def reported_to(self, listener: Listener) -> Iterator[None]:
        """Within this block and thread, the listener is called with the share done."""
        token = self._listener.set(listener)
        try:
            yield
        finally:
            self._listener.reset(token)

    def report(self, share: float) -> None:
        if listener := self._listener.get():
            listener(share)


LEARNING = Progress("learning")  # each fit of a learned estimator goes from 0 to 1

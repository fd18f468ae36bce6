"""Work that a browser can resume after a reload. It is kept in memory, for a while."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from carapp.workspace.state import Workspace

SECONDS_KEPT = 12 * 3600
MOST_BYTES = 2**30  # of files and tables, among the tabs that have gone
MOST_TABS = 128  # as many disconnected sessions as Streamlit itself keeps
_SECONDS_OF_A_RELOAD = 30


@dataclass
class _Tab:
    browser: str  # the value of its cookie
    work: Workspace
    left_at: float | None = None  # None while it is connected


class KeptWork:
    """Every tab's workspace, by session. Only a tab of the same browser can take one over.

    Parameters
    ----------
    is_connected : says whether a session's tab is still there
    close : ends a session, which would otherwise hold on to its workspace
    """

    def __init__(
        self,
        is_connected: Callable[[str], bool],
        close: Callable[[str], object],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._is_connected = is_connected
        self._close = close
        self._clock = clock
        self._tabs: dict[str, _Tab] = {}
        self._lock = threading.RLock()  # each session runs in a thread of its own

    def keep(self, session: str, browser: str, work: Workspace) -> None:
        with self._lock:
            self._tabs[session] = _Tab(browser, work)

    def resume(self, browser: str) -> Workspace | None:
        """Take the work of this browser's tab that left last. An open tab keeps its own."""
        with self._lock:
            self.tidy()
            for session, tab in self._gone(browser):
                if not tab.work.is_empty:
                    self._release(session)
                    return tab.work
                if self._clock() - (tab.left_at or 0) < _SECONDS_OF_A_RELOAD:
                    self._release(session)
                    return None  # an empty tab was reloaded, and stays empty
            return None

    def forget(self, session: str, browser: str) -> None:
        """Drop this tab's work, and all that the browser has left behind."""
        with self._lock:
            self._tabs.pop(session, None)
            self.tidy()
            for other, _ in self._gone(browser):
                self._release(other)

    def tidy(self) -> None:
        """Note which tabs have gone, and release the oldest work beyond the limits."""
        with self._lock:
            now = self._clock()
            for session, tab in self._tabs.items():
                if self._is_connected(session):
                    tab.left_at = None
                elif tab.left_at is None:
                    tab.left_at = now
            size = 0
            for count, (session, tab) in enumerate(self._gone()):
                size += tab.work.size
                has_expired = now - (tab.left_at or 0) >= SECONDS_KEPT
                is_too_much = count >= MOST_TABS or (count > 0 and size > MOST_BYTES)
                if has_expired or is_too_much:
                    self._release(session)

    def _gone(self, browser: str | None = None) -> list[tuple[str, _Tab]]:
        """The tabs that have gone, of one browser or of all, the last to leave first."""
        gone = [
            (session, tab)
            for session, tab in self._tabs.items()
            if tab.left_at is not None and browser in (None, tab.browser)
        ]
        return sorted(gone, key=lambda entry: entry[1].left_at or 0, reverse=True)

    def _release(self, session: str) -> None:
        del self._tabs[session]
        self._close(session)

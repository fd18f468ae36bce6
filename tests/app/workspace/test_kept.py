"""Who can resume which work, and for how long."""

import pytest

from carapp.workspace import Workspace, kept
from tests.support import make_trial


class Server:
    def __init__(self):
        self.now, self.connected, self.closed = 1.0, set(), []
        self.store = kept.KeptWork(
            self.connected.__contains__, self.closed.append, lambda: self.now
        )

    def open_tab(self, session, browser, with_data=True):
        work = Workspace()
        if with_data:
            work.open("trial.csv", make_trial(n=60).to_csv(index=False).encode())
        self.connected.add(session)
        self.store.keep(session, browser, work)
        return work

    def leave(self, session):
        self.now += 1
        self.connected.remove(session)
        self.store.tidy()


@pytest.fixture
def server():
    return Server()


def test_only_the_same_browser_resumes_and_only_a_tab_that_has_gone(server):
    work = server.open_tab("tab", "ours")
    assert server.store.resume("ours") is None
    server.leave("tab")
    assert server.store.resume("theirs") is None
    assert server.store.resume("ours") is work
    assert (server.store.resume("ours"), server.closed) == (None, ["tab"])


def test_a_reloaded_tab_gets_its_own_work_and_not_that_of_one_closed_earlier(server):
    reloaded = server.open_tab("reloaded", "ours")
    closed = server.open_tab("closed", "ours")
    server.open_tab("empty", "ours", with_data=False)
    for session in ("closed", "reloaded"):
        server.leave(session)
    assert server.store.resume("ours") is reloaded
    server.leave("empty")
    assert server.store.resume("ours") is None
    assert server.store.resume("ours") is closed


def test_forgetting_takes_what_the_browser_left_but_no_open_tab(server):
    for session in ("this", "open", "closed"):
        server.open_tab(session, "ours")
    server.leave("closed")
    server.store.forget("this", "ours")
    assert (server.store.resume("ours"), server.closed) == (None, ["closed"])


def test_work_expires(server):
    server.open_tab("tab", "ours")
    server.now += 2 * kept.SECONDS_KEPT  # an open tab never does
    server.leave("tab")
    assert not server.closed
    server.now += kept.SECONDS_KEPT
    assert (server.store.resume("ours"), server.closed) == (None, ["tab"])


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_TABS"])
def test_the_oldest_work_gives_way(server, monkeypatch, limit):
    size = max(server.open_tab(session, session).size for session in "abc")
    monkeypatch.setattr(kept, limit, 2.5 * size if limit == "MOST_BYTES" else 2)
    for session in "abc":
        server.leave(session)
    assert server.closed == ["a"]

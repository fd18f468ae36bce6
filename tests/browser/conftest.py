import os

import pytest

from tests.browser.driver import CHROMIUM, Visitor, chromium, running_app
from tests.support import ROOT


@pytest.fixture(scope="session")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium on the path, or named by CHROMIUM")
    with chromium() as each:
        yield each


@pytest.fixture(scope="session")
def server_home(tmp_path_factory):
    """The server's home and temporary folder."""
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def url(browser, server_home):
    places = dict.fromkeys(("HOME", "TMPDIR"), str(server_home))
    with running_app(cwd=ROOT, env=os.environ | places) as address:
        browser.pages[0].goto(f"{address}/_stcore/health")  # keeps the renderer between tests
        yield address


@pytest.fixture
def visit(browser, url):
    """Opens a page as a new visitor. No visitor's browser may ask for any other address."""
    visitors = []

    def open_page(path="", **options):
        visitors.append(Visitor(browser, url, path=path, **options))
        return visitors[-1]

    yield open_page
    own = (url + "/", url.replace("http", "ws") + "/", f"blob:{url}/", "data:")
    for visitor in visitors:
        visitor.page.close()
        assert not [request for request in visitor.requests if not request.startswith(own)]

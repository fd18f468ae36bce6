"""The Report page builds no more than is asked for."""

from carapp.report.content import build_page_one, build_report
from tests.app.widgets.test_pages import click, text, visit
from tests.support import make_trial


def test_the_whole_report_waits_for_a_download():
    app = visit("Report", make_trial())
    work = app.session_state["workspace"]
    inputs = work.results(), work.provenance(), work.test()
    assert "Page one" in text(app)
    assert work.remembered.report.peek(inputs) is None
    assert "report.html" in text(click(app, "HTML report"))
    assert repr(build_page_one(*inputs).blocks) == repr(build_report(*inputs).page_one)


def test_its_tables_and_figures_are_built_when_their_tab_is_opened():
    app = visit("Report", make_trial(), **{"report part": "Tables and figures"})
    assert "on its own, for a manuscript" in text(app)

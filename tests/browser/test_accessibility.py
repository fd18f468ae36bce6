import pytest
from axe_playwright_python.sync_playwright import Axe

from carapp.widgets.frame import PAGES

OURS = (
    ".car, .js-plotly-plot, [data-testid=stMarkdown], [data-testid=stButton], "
    "[data-testid=stDownloadButton]"
)


def serious_faults(page, selector):
    found = Axe().run(page, context=selector).response["violations"]
    return [
        (each["id"], each["nodes"][0]["html"])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize(("scheme", "width"), [("light", 1440), ("dark", 820)])
def test_pages(visit, scheme, width):
    visitor = visit(scheme=scheme, width=width)
    visitor.click("See results")
    for page in PAGES:
        visitor.go(page)
        assert not serious_faults(visitor.page, OURS), page
        assert visitor.page.get_by_test_id("stMain").evaluate("e => e.scrollWidth <= e.clientWidth")


def test_html_report(visit):
    visitor = visit()
    visitor.click("See results")
    visitor.go("Report")
    report = visitor.download("HTML report").decode()
    visitor.page.goto("about:blank")
    visitor.page.set_content(report)
    assert not serious_faults(visitor.page, "html")

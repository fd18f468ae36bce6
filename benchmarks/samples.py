"""Redraw the README's screenshot and the sample report."""

from benchmarks.publish import DOCS
from tests.browser.driver import Visitor, chromium, running_app


def main() -> None:
    with running_app() as url, chromium() as browser:
        visitor = Visitor(browser, url, width=1200)
        visitor.page.set_viewport_size({"width": 1200, "height": 1290})
        visitor.click("See results")
        visitor.page.mouse.move(0, 0)
        visitor.settle(1500)
        visitor.page.screenshot(path=DOCS / "screenshot.png")
        visitor.go("Report")
        (DOCS / "sample_report.pdf").write_bytes(visitor.download("PDF report"))


if __name__ == "__main__":
    main()

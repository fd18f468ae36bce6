"""A reload keeps the work, for that browser alone."""

from carapp.resuming import COOKIE
from tests.support import make_trial


def with_trial(visitor, arm):
    visitor.send("Your trial", f"{arm}.csv", make_trial(arms=("control", arm)).to_csv(index=False))
    visitor.go("Estimators")
    return visitor


def test_a_reload_resumes_each_tab_and_another_browser_gets_nothing(visit, browser, url):
    first = with_trial(visit("/Data"), "drug-one")
    second = with_trial(visit("/Data", same_browser=True), "drug-two")
    for visitor, arm in ((first, "drug-one"), (second, "drug-two"), (first, "drug-one")):
        visitor.reload()
        assert f"higher with {arm}" in visitor.text()
    (cookie,) = [cookie for cookie in browser.cookies() if cookie["name"] == COOKIE]
    assert (cookie["httpOnly"], cookie["sameSite"], cookie["expires"]) == (True, "Lax", -1)
    assert first.page.url == f"{url}/Estimators"

    first.click("New analysis")
    first.click("Clear and start again")
    first.reload()
    first.go("Estimators")
    assert "No trial is loaded" in first.text()

    second.page.close()
    assert "No trial is loaded" in visit("/Estimators").text()
    browser.add_cookies([cookie])
    assert "higher with drug-two" in visit("/Estimators", same_browser=True).text()

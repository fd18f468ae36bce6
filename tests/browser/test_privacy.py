"""The ``visit`` fixture also checks, in every browser test, that no other address is asked."""

from dataclasses import replace

from tests.support import ODD_TEXTS, PLAN, make_trial, odd_trial, run


def test_ten_visitors_at_once_each_see_only_their_own(visit):
    names = [f"drug-{letter}" for letter in "abcdefghij"]
    frames = [make_trial(seed, arms=("control", name)) for seed, name in enumerate(names)]
    visitors = [visit("/Data") for _ in names]
    for visitor, frame in zip(visitors, frames, strict=True):
        visitor.send("Your trial", "trial.csv", frame.to_csv(index=False))  # roles are suggested
    for visitor in visitors:  # without waiting, so that the analyses overlap
        visitor.page.get_by_role("link", name="Estimators").dispatch_event("click")
    for visitor, frame, name in zip(visitors, frames, names, strict=True):
        visitor.page.get_by_text("On average").wait_for()
        text = visitor.text()
        assert f"{run(frame, covariates=[]).primary.estimate:.2f} higher with {name}" in text
        assert [each for each in names if each in text] == [name]
    assert "No trial is loaded" in visit("/Estimators").text()


def test_no_upload_stays_on_disk(visit, server_home):
    frame = make_trial(n=20_000, arms=("control", "marker-7f3a"))  # large enough to be spooled
    visitor = visit("/Data")
    visitor.load(frame, PLAN)
    visitor.go("Report")
    assert visitor.download("Excel report").startswith(b"PK")
    files = [path for path in server_home.rglob("*") if path.is_file()]
    assert not [path for path in files if b"marker-7f3a" in path.read_bytes()]


def test_odd_names_stay_literal_on_every_page(visit):
    frame, plan = odd_trial()
    script, formula, maths, image, quotes = ODD_TEXTS
    frame[image] = frame[image].fillna(-9).mask(frame.index < 30)
    filters = {script: [maths, image, quotes]}
    visitor = visit("/Data")
    visitor.page.on("dialog", lambda dialog: visitor.requests.append("a script ran"))
    visitor.load(frame, replace(plan, filters=filters, allocation={script: 1, formula: 1.1}))

    def shows(*texts):
        assert [text for text in texts if text not in visitor.text()] == []
        assert visitor.page.locator("[data-testid=stMain] :is(img, script, .katex)").count() == 0

    visitor.click("Columns, types", "tab")
    shows(*ODD_TEXTS)
    for page, texts in {
        "Mapping": ODD_TEXTS,
        "Missingness": ODD_TEXTS,
        "Report": ODD_TEXTS,
        "Estimators": ODD_TEXTS[:3],
    }.items():
        visitor.go(page)
        visitor.page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        shows(*texts)
    visitor.click("By stratum", "tab")
    drawn = visitor.page.locator(".js-plotly-plot").text_content()
    assert all(text in drawn for text in (maths, image, quotes))
    assert not [request for request in visitor.requests if "odd.png" in request]

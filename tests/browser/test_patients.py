"""Long files, from upload to a report that counts everyone randomized."""

import re

from carcore import Plan
from tests.support import make_trial, redcap_trial, shared


def assert_counts(visitor, arms, analysed):
    visitor.go("Report")
    report = " ".join(re.sub("<[^>]*>", " ", visitor.download("HTML report").decode()).split())
    assert f"{arms} Patients randomized 86 84 84 Patients analysed {analysed}" in report
    assert "Every randomized" not in report


def test_adam_file_without_carried_forward_rows(visit):
    data = shared("formats/adadas.dsjc")
    visitor = visit("/Data")
    visitor.upload("Your trial", data)
    kept = {
        "PARAMCD": "ACTOT",
        "AVISIT": "Week 24",
        "ANL01FL": "Y",
        "ITTFL": "Y",
        "DTYPE": "(blank)",
    }
    visitor.choose("Filter rows on", "ITTFL")
    for column, value in kept.items():
        visitor.choose(f"Keep {column}", value)
    assert "AVISIT picks a record" in visitor.text()
    assert "ITTFL defines the population" in visitor.text()
    assert_counts(visitor, "Placebo Xanomeline Low Dose Xanomeline High Dose", "65 49 41")


def test_redcap_export(visit):
    visitor = visit("/Data")
    visitor.send("Your trial", "export.csv", redcap_trial()[0].to_csv(index=False))
    visitor.choose("Keep redcap_event_name", "week_24_arm_1")
    visitor.expand("Add baseline columns")
    visitor.choose("Take them from", "Other rows of this table, such as a baseline visit")
    visitor.choose("Keep redcap_event_name", "baseline_arm_1", nth=1)
    visitor.choose("Columns to add", "arm")
    visitor.go("Mapping")
    visitor.choose("Treatment", "arm (baseline)")
    visitor.choose("Outcome", "score")
    assert_counts(visitor, "placebo high low", "65 41 49")


def test_a_range_and_names_reach_the_report(visit):
    frame = make_trial().assign(id=range(240))
    visitor = visit("/Data")
    visitor.send("Your trial", "trial.csv", frame.to_csv(index=False))
    visitor.choose("Filter rows on", "age")
    visitor.type("` age ` at least", "50", "spinbutton")
    visitor.go("Report")
    visitor.expand("Names for the arms")
    visitor.type("Arm ` treated `", "aspirin")
    assert f"age is at least 50. That is {(frame.age >= 50).sum()} of the 240" in visitor.text()
    assert "higher with aspirin than" in visitor.text()


def test_a_download_has_what_was_just_typed(visit):
    visitor = visit()
    visitor.click("See results")
    visitor.go("Report")
    title = visitor.page.get_by_role("textbox", name="Title", exact=True)
    for attempt in range(3):
        title.fill(f"Report {attempt}")
        assert f"<h1>Report {attempt}</h1>" in visitor.download("HTML report").decode()
        visitor.settle()
        title.fill(f"Plan {attempt}")
        assert Plan.from_json(visitor.download("Save plan")).title == f"Plan {attempt}"
        visitor.settle()
    visitor.click("New analysis")
    visitor.click("Clear and start again")
    visitor.go("Report")
    assert "No trial is loaded" in visitor.text()


def test_all_visits_of_the_adam_file(visit):
    data = shared("formats/adadas.dsjc")
    visitor = visit("/Data")
    visitor.upload("Your trial", data)
    visitor.unfold(visitor.page.get_by_text("All visits", exact=True)).click()
    visitor.settle()
    for column, value in {"PARAMCD": "ACTOT", "ANL01FL": "Y"}.items():
        visitor.choose(f"Keep {column}", value)
    assert "already imputed" in visitor.text()
    visitor.choose("Keep DTYPE", "(blank)")
    visitor.go("Report")
    report = visitor.download("HTML report").decode()
    for text in (
        "(Week 8, Week 16, Week 24)",
        "mixed model for repeated measures",
        "Randomized: 86",
    ):
        assert text in report


def test_two_visits_of_a_wide_file(visit):
    data = shared("trials/opt.csv")
    visitor = visit("/Data")
    visitor.upload("Your trial", data)
    visitor.go("Mapping")
    visitor.choose("Outcome", "V5.PD.avg")
    visitor.expand("Other visits")
    visitor.choose("The same outcome at other visits", "V3.PD.avg")
    visitor.go("Report")
    report = visitor.download("HTML report").decode()
    assert "the mixed model uses their other visits" in report
    assert "Over the visits" in report

"""From an upload to a result and a report."""

import io

import pandas as pd
import pytest

from carapp.widgets.frame import PAGES
from carcore import Plan
from tests.support import REFERENCE, ROOT, make_trial, run, shared


def test_opt_from_upload_to_the_reference_estimate(visit):
    reference = pd.read_csv(REFERENCE / "estimates.csv").set_index(
        ["plan", "estimator", "variance"]
    )
    row = reference.loc["opt_pocket_depth", "fisher_mim", "robust"]
    on_screen = f"{row.estimate:.3f} ({row.ci_low:.3f} to {row.ci_high:.3f})".replace("-", "−")
    covariates = "Age (years)", "Baseline pocket depth (mm)", "Body mass index", "Hispanic"

    visitor = visit("/Data")
    visitor.upload("Your trial", ROOT / "carapp/examples/opt.csv")
    visitor.click("Next: map")
    visitor.choose("Outcome", "Final pocket depth (mm)")
    visitor.choose("Baseline covariates", *covariates)
    visitor.choose("Planned ratio", "Equal")
    assert visitor.clicks_to_unfold == 0
    for page in PAGES:
        visitor.go(page)
    visitor.go("Mapping")
    assert all(name in visitor.chosen("Baseline covariates") for name in covariates)
    assert "Final pocket depth" in visitor.chosen("Outcome")
    visitor.go("Estimators")
    assert on_screen in visitor.text()
    visitor.click("Table", "tab")
    table = pd.read_csv(io.BytesIO(visitor.download("Download all estimates")))
    assert table[table.primary].estimate.item() == pytest.approx(row.estimate, abs=1e-9)

    plan = visitor.download("Save plan").decode()
    later = visit("/Data")
    later.send("A saved plan", "plan.json", plan)
    later.upload("Your trial", ROOT / "carapp/examples/opt.csv")
    later.send("Your trial", "broken.xlsx", "oops")
    assert "Your earlier work is unchanged" in later.text()
    later.go("Report")
    assert on_screen in later.download("HTML report").decode()


def test_adam_file_to_high_dose_against_placebo(visit):
    data, adsl = shared("formats/adadas.dsjc"), shared("formats/adsl.xpt")
    visitor = visit("/Data")
    visitor.upload("Your trial", data)
    for column, value in {
        "PARAMCD": "ACTOT",
        "AVISIT": "Week 24",
        "ANL01FL": "Y",
        "EFFFL": "Y",
    }.items():
        visitor.choose(f"Keep {column}", value)
    assert "One row each for 234 patients" in visitor.text()
    visitor.expand("Add baseline columns")
    visitor.choose("Take them from", "A second table, such as ADSL")
    visitor.upload("The second table", adsl)
    visitor.choose("Columns to add", "BMIBL")
    visitor.go("Mapping")
    visitor.choose("Arms to compare with control", "Xanomeline High Dose")
    visitor.choose("Baseline covariates", "BASE", "BMIBL")
    visitor.go("Estimators")
    assert "lower with Xanomeline High Dose than with Placebo" in visitor.text()
    assert "153 patients were analysed: 79 on Placebo and 74 on" in visitor.text()


@pytest.mark.parametrize(
    ("name", "choices", "expected"),
    [
        (
            "peru_iron.csv",
            {
                "Outcome": "gradesq34",
                "Stratified by": "class_level",
                "Baseline covariates": "age_months",
            },
            "Holm-adjusted",
        ),
        (
            "indo_rct.csv",
            {"Event to count": "1_yes", "Baseline covariates": "risk"},
            "about 17 would have the event with 0_placebo and 9",
        ),
        (
            "ist.csv",
            {
                "Outcome": "dead_or_dependent_6m",
                "Treatment": "RXASP",
                "Baseline covariates": "RATRIAL",
            },
            "19,285 patients were analysed",
        ),
    ],
)
def test_real_trial_to_a_report(visit, name, choices, expected):
    data = shared(f"trials/{name}")
    visitor = visit("/Data")
    visitor.upload("Your trial", data)
    visitor.go("Mapping")
    for label, value in choices.items():
        visitor.choose(label, value)
    for page in ("Missingness", "Estimators", "Report"):
        visitor.go(page)
    assert expected in visitor.download("HTML report").decode()


def test_a_change_after_results_reaches_the_report(visit):
    frame = make_trial()
    visitor = visit("/Data")
    visitor.load(frame, Plan("y", "arm", "control", ["site"], ["age", "lab", "smoker"]))
    visitor.go("Estimators")
    visitor.go("Mapping")
    visitor.choose(
        "Choose it before you see results; the others are sensitivity analyses",
        "Lin, strata only (lin_none)",
    )
    visitor.go("Report")
    visitor.type("Title", "Second thoughts")
    report = visitor.download("HTML report").decode()
    assert "<h1>Second thoughts</h1>" in report
    assert f"{run(frame)['lin_none'].estimate:.2f} higher" in report
    assert "changed after results had been shown" in report


def test_actg175_as_a_time_to_an_event(visit):
    data = shared("trials/actg175.csv")
    visitor = visit("/Data")
    visitor.upload("Your trial", data)
    visitor.go("Mapping")
    visitor.choose("Outcome", "days")
    assert '"cens" looks like a censoring column' in visitor.text()
    visitor.click("Analyse it as a time to an event")
    visitor.choose("Which value is the event?", "1")
    visitor.choose("Baseline covariates", "cd40")
    visitor.go("Report")
    report = visitor.download("HTML report").decode()
    assert all(text in report for text in ("(hazard ratio 0.", "181 (34%)", "Kaplan-Meier"))


def test_ist_as_an_ordinal_outcome(visit):
    data = shared("trials/ist.csv")
    visitor = visit("/Data")
    visitor.upload("Your trial", data)
    visitor.go("Mapping")
    visitor.choose("Outcome", "OCCODE")
    visitor.click("Analyse it as an ordinal outcome")
    visitor.go("Report")
    report = visitor.download("HTML report").decode()
    assert all(text in report for text in ("win odds; 95%", "19,285 patients were analysed"))


def test_an_adam_file_takes_one_confirmation_and_the_plot_starts_on_the_first_screen(visit):
    visitor = visit("/Data", width=1280)
    visitor.upload("Your trial", shared("formats/adadas.dsjc"))
    assert "Week 24 has an outcome for 155 patients, and 235 have one" in visitor.text()
    visitor.click("Use these choices")
    visitor.go("Estimators")
    assert "254 patients randomized. 235 patients were analysed" in visitor.text()
    visitor.go("Data")
    visitor.expand("Or use an example")
    visitor.click("OPT trial")
    visitor.go("Estimators")
    assert visitor.page.get_by_test_id("stPlotlyChart").first.bounding_box()["y"] < 550


def test_a_choice_outlives_a_change_in_its_wording(visit):
    visitor = visit("/Data")
    visitor.load(make_trial(), Plan("y", "arm", "control", benefit="lower"))
    visitor.go("Mapping")
    visitor.expand("Other visits, change from baseline")
    visitor.choose("Count as responders", "At least")
    assert "Fewer events" in visitor.chosen("What is better for the patient?")
    visitor.choose("Baseline covariates", "age")
    assert Plan.from_json(visitor.download("Save plan")).benefit == "lower"

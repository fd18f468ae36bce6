"""From a real trial's file to a report with the sensitivity panel."""

from carcore import Plan
from tests.support import shared


def test_the_antidepressant_trial_from_its_file_to_the_report(visit):
    visitor = visit("/Data")
    visitor.upload("Your trial", shared("trials/antidepressant.csv"))
    visitor.page.get_by_text("All visits", exact=True).click()
    visitor.settle()
    visitor.click("Next: map")
    visitor.choose("Outcome", "CHANGE")
    visitor.choose("Baseline covariates", "BASVAL")
    visitor.choose("Strategy", "Jump to reference")  # unfolded, since outcomes are missing
    assert "43 patients had one" in visitor.text()

    visitor.go("Estimators")
    visitor.click("Missing outcomes", "tab")
    assert "If the 20 patients on DRUG who left" in visitor.text()
    assert "the anchored SE is 1.12" in visitor.text()
    assert (
        Plan.from_json(visitor.download("Save plan")).intercurrent.strategy == "jump_to_reference"
    )

    visitor.go("Report")
    report = visitor.download("HTML").decode()
    for expected in (
        "−2.1 (−3.8 to −0.4)",
        "If those who left fared like control",
        "What each assumption says of a dropout",
        "Intercurrent event: 20",
    ):
        assert expected in report

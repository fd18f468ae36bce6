"""A cluster trial and competing risks, from the file to the report."""

import io

from pypdf import PdfReader

from tests.designs import FOLDER
from tests.support import shared


def page_one(visitor):
    visitor.go("Report")
    pdf = PdfReader(io.BytesIO(visitor.download("PDF")))
    return " ".join(pdf.pages[0].extract_text().split())


def test_an_undeclared_cluster_trial_is_asked_about_and_reported_by_cluster(visit):
    data = shared("trials/ppact.csv")
    visitor = visit("/Data")
    visitor.upload("Your trial", data)
    visitor.click("Next: map")
    visitor.choose("Outcome", "PEGS")
    visitor.choose("Treatment", "INTERVENTION")
    visitor.choose("Baseline covariates", "PEGS_bl")
    assert '106 values of "CLUST" occurs in one arm only' in visitor.text()
    visitor.choose("Your answer", 'Yes, whole clusters ("CLUST") were randomized')
    assert "CLUST" in visitor.chosen("What was randomized")
    text = page_one(visitor)
    assert "rests on the 106 clusters, not on the 712 patients" in text
    assert "Caution" not in text


def test_a_competing_event_is_asked_about_and_shown_beside_the_event(visit):
    visitor = visit("/Data")
    visitor.upload("Your trial", FOLDER / "synthetic_competing.csv")
    visitor.click("Next: map")
    visitor.choose("Outcome", "months")
    visitor.choose("Type of outcome", "Time to an event")
    visitor.choose("Which values are the event?", "relapse")
    visitor.type("Horizon", "24", role="spinbutton")
    visitor.choose("Your answer", '"death" (126) rules it out')
    assert "death" in visitor.chosen("Which values rule the event out?")
    text = page_one(visitor)
    assert "44.8 (36.1 to 53.0)" in text and "21.7 (15.1 to 29.1)" in text
    assert "Kaplan" not in text

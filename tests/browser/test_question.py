"""The app analyses the visit that the user confirmed, and asks where there is none."""

import json

from carcore import Plan
from tests.cases import QUESTIONS


def test_all_visits_keeps_the_visit_that_was_confirmed(visit):
    visitor = visit("/Data")
    visitor.upload("Your trial", QUESTIONS / "adam-follow-up-visit" / "data.csv")
    visitor.click("Use these choices")
    visitor.go("Data")
    visitor.page.get_by_text("All visits", exact=True).click()
    visitor.settle()
    assert "Week 24" in visitor.chosen("Primary visit")
    visitor.go("Estimators")
    assert "at Week 24 was 5.9 lower" in visitor.text()


def test_a_guessed_visit_is_asked_about_and_saved(visit):
    visitor = visit("/Data")
    visitor.upload("Your trial", QUESTIONS / "listed-visits-reordered" / "data.csv")
    plan = Plan("y", "arm", covariates=["base"], subject="id", visits={"column": "visit"})
    visitor.send("A saved plan", "plan.json", plan.to_json())
    visitor.go("Estimators")
    assert "Which visit is primary?" in visitor.text()
    visitor.go("Mapping")
    visitor.choose("Your answer", "Day 90")
    assert "Day 90 is primary, with an outcome for" in visitor.text()
    assert json.loads(visitor.download("Save plan"))["visits"]["primary"] == "Day 90"
    visitor.go("Estimators")
    assert "at Day 90 was 3.7 lower" in visitor.text()

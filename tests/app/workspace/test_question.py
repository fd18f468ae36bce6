"""The app asks before it shows a guess, and words do not outlive their subject."""

import pytest

from carapp.wording.trial.question import question_of
from carapp.workspace import Workspace
from carcore import CarError, Plan, prepare
from tests.cases import QUESTIONS, analyse_question
from tests.support import COUNTS, EVENTS, REPEATED, TIMES, VISITS


def opened(frame, plan):
    work = Workspace()
    work.open("trial.csv", frame.to_csv(index=False).encode())
    work.load_plan(plan.to_json().encode())
    return work


def test_no_result_is_shown_until_a_guess_is_answered():
    work = Workspace()
    work.open("trial.csv", (QUESTIONS / "listed-visits-reordered" / "data.csv").read_bytes())
    work.load_plan(Plan("y", "arm", subject="id", visits={"column": "visit"}).to_json().encode())
    with pytest.raises(CarError, match="Which visit is primary"):
        work.results()
    assert "rests on a guess" in question_of(work.trial()).outcome
    work.choices.answer(work.trial().guesses[0].answers["Day 30"])
    assert (work.results().primary.visit, work.results().primary.status) == ("Day 30", "ok")
    assert work.plan().visits.primary == "Day 30"


def test_a_time_that_is_taken_for_a_measurement_is_asked_about():
    work = opened(EVENTS, Plan("months", "arm"))
    (guess,) = work.trial().guesses
    work.choices.answer(guess.answers["No, it is a measurement"])
    assert work.results().measure == "difference"


@pytest.mark.parametrize("column", ["week", "occasion"])
def test_an_outcomes_name_belongs_to_its_visit(column):
    plan = Plan("y", "arm", "C", subject="id", filters={column: [12]}, outcome_unit="mm")
    work = opened(VISITS.rename(columns={"week": column}), plan)
    work.choose("outcome_label", "change at week 12")
    work.choose("title", "Week 12")
    work.choose_entry("filters", "site", [VISITS.site[0]])
    assert work.draft["outcome_label"] == "change at week 12"
    work.choose_entry("filters", column, ["8"])
    assert "outcome_label" not in work.draft
    assert (work.draft["outcome_unit"], work.draft["title"]) == ("mm", "Week 12")
    assert "title" in work.messages[-1]
    work.choose_entry("filters", column, None)
    work.set_visits({"column": column, "primary": "12"})
    assert work.draft["outcome_label"] == "change at week 12"
    work.set_visits({"column": column, "primary": "8"})
    assert "outcome_label" not in work.draft


def test_a_visit_that_is_changed_after_the_results_is_named():
    work = opened(VISITS, Plan("y", "arm", "C", subject="id", filters={"week": [12]}))
    work.results()
    work.choose("filters", {"week": ["8"]})
    assert "filters (at first week is 12)" in work.provenance().sentence(work.results())


def test_a_unit_belongs_to_its_type_of_outcome():
    work = opened(EVENTS, COUNTS)
    work.choose("outcome_unit", "years")
    work.set_outcome_type({"outcome_type": "continuous"})
    assert "outcome_unit" not in work.draft
    work.set_outcome_type({"outcome_type": "count", "exposure": "years"})
    assert work.draft["outcome_unit"] == "years"


def test_a_populations_name_belongs_to_its_filters():
    work = opened(EVENTS, TIMES)
    work.choose("filters", {"male": ["1"]})
    work.choose("population_label", "men")
    work.choose("filters", {"male": ["0"]})
    assert "population_label" not in work.draft


def test_the_question_has_counts_that_expose_a_mistake():
    outcome = question_of(analyse_question("cnsr-event-one", event=0).trial).outcome
    assert outcome.endswith("64 had the event, and 56 were censored.")
    last = VISITS[VISITS.week == 12].y.count()
    question = question_of(prepare(VISITS, REPEATED))
    assert f"week 12 is primary, with an outcome for {last} of 240" in question.outcome.casefold()
    assert question.who == "All 240 patients randomized."
    n = VISITS.groupby("arm").id.nunique()
    assert question.treatments.replace("\u00a0", " ") == (
        f"Arm C (control, n = {n['C']}) and arm T (n = {n['T']})."
    )

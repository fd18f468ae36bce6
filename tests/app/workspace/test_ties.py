"""A new plan gets Efron's method for ties, and a saved one keeps what it meant."""

from carapp.workspace import Workspace, endpoints
from tests.support import EVENTS, TIMES

SURVIVAL = {"outcome": "months", "status": "event", "event": "1"}


def opened(frame=EVENTS):
    work = Workspace()
    work.open("trial.csv", frame.to_csv(index=False).encode())
    return work


def test_a_time_that_is_mapped_in_the_app_gets_efrons_method():
    work = opened()
    work.choose("outcome", "months")
    assert "ties" not in work.draft
    work.set_outcome_type({"outcome_type": "time_to_event"})
    assert work.draft["ties"] == "efron"


def test_a_status_that_is_suggested_brings_it_too():
    work = opened(EVENTS.rename(columns={"months": "AVAL", "event": "CNSR"}))
    assert (work.draft["status"], work.draft["ties"]) == ("CNSR", "efron")


def test_a_saved_plan_keeps_breslows_through_later_choices():
    work = opened()
    work.load_plan(TIMES.to_json().encode())
    work.choose("status", "male")
    endpoints.add(work, "again", SURVIVAL)
    assert "ties" not in repr(work.draft)


def test_a_new_endpoint_of_another_type_of_trial_gets_its_own():
    work = opened()
    work.choose("outcome", "years")
    endpoints.add(work, "survival", SURVIVAL)
    assert work.draft["endpoints"][0]["ties"] == "efron"

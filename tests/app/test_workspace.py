from dataclasses import replace

import pytest

from carapp.examples import EXAMPLES
from carapp.wording.provenance import Provenance
from carapp.workspace import Workspace, state
from carapp.workspace.simulations import check_work
from carcore import CarError, Plan, analyze
from carcore.catalog import THE_20
from carcore.simulation import Scenario
from tests.support import PLAN, REFERENCE, make_trial

FRAME = make_trial()


def csv(frame):
    return frame.to_csv(index=False).encode()


@pytest.fixture
def work():
    work = Workspace()
    work.open("trial.csv", csv(FRAME))
    work.load_plan(PLAN.to_json().encode())
    return work


def origin(work):
    results = work.results()
    return work.provenance().sentence(results)


@pytest.mark.parametrize("key", EXAMPLES)
def test_examples_give_a_result_without_warnings(key):
    work = Workspace()
    work.open_example(key)
    assert work.results().primary.excludes_null
    assert not work.results().notes


def test_roles_are_suggested_but_covariates_never():
    work = Workspace()
    work.open_example("opt")
    work.open("trial.csv", csv(FRAME))
    assert work.draft == {
        "outcome": "y",
        "treatment": "arm",
        "control": "control",
        "strata": ["site"],
    }


def test_a_plan_loaded_before_any_data_is_saved_whole():
    work = Workspace()
    work.load_plan((REFERENCE / "plan_v1.json").read_bytes())
    assert work.plan() == Plan.load(REFERENCE / "plan_v1.json")


def test_a_new_data_cut_keeps_what_fits_and_names_the_rest(work):
    before = work.results().primary.estimate
    work.open("cut.csv", csv(FRAME.drop(columns="lab").head(200)))
    assert '"lab"' in work.messages[0]
    assert work.plan() == replace(PLAN, covariates=["age", "smoker"])
    assert work.results().primary.n == 200
    work.open("trial.csv", csv(FRAME))
    assert work.results().primary.estimate == before


def test_a_changed_file_with_the_same_name_gives_new_results(work):
    before = work.results().primary.estimate
    work.open("trial.csv", csv(FRAME.assign(y=-FRAME.y)))
    assert work.results().primary.estimate == pytest.approx(-before)


@pytest.mark.parametrize(
    "fault",
    [
        lambda w: w.open("x.csv", b""),
        lambda w: w.load_plan(b'{"version": 9}'),
        lambda w: w.reread(header_row=999),
    ],
)
def test_a_fault_loses_no_work(work, fault):
    before = work.results()
    with pytest.raises(CarError):
        fault(work)
    assert work.results() is before


def test_another_outcome_drops_what_was_said_of_the_old_one(work):
    work.choose("benefit", "lower")
    work.choose("outcome_unit", "mm")
    work.choose("covariates", ["lab"])
    work.choose("outcome", "age")
    assert (work.plan().benefit, work.plan().outcome_unit) == (None, None)
    work.choose("outcome", "y")
    assert (work.plan().benefit, work.plan().outcome_unit) == ("lower", "mm")


NUMBERED = FRAME.assign(id=range(240))
OTHER_TRIALS = {
    "other columns": NUMBERED.add_prefix("x"),
    "other arms": NUMBERED.assign(arm=FRAME.arm.map({"control": "placebo", "treated": "treated"})),
    "other patients": NUMBERED.assign(id=range(1000, 1240)),
    "the same ids, randomized anew": NUMBERED.assign(id=range(239, -1, -1)),
}


@pytest.mark.parametrize("case", OTHER_TRIALS)
def test_another_trial_inherits_nothing(work, case):
    work.open("trial.csv", csv(NUMBERED))
    for key, value in {
        "title": "Old",
        "subject": "id",
        "baseline": {"columns": ["age"], "file": "b"},
    }.items():
        work.choose(key, value)
    work.open_baseline("b.csv", csv(NUMBERED))
    work.results()
    work.open("next cut.csv", csv(NUMBERED.head(200)))
    assert work.plan().title == "Old"
    work.open("other.csv", csv(OTHER_TRIALS[case]))
    assert work.draft.keys() == work.suggested
    assert work.baseline_table is None
    work.open("trial.csv", csv(NUMBERED))
    work.restore_choices()
    assert work.plan().title == "Old"
    assert work.plan().first_seen


def test_a_plan_loaded_ahead_of_its_file_is_kept(work):
    work.results()
    work.load_plan(Plan("xy", "xarm", "control", title="Next").to_json().encode())
    work.open("other.csv", csv(FRAME.add_prefix("x")))
    assert (work.plan().title, work.plan().first_seen) == ("Next", None)


def test_the_record_of_changes_travels_in_the_plan(work):
    work.results()
    work.choose("covariates", ["lab"])
    work.choose("outcome", "age")
    work.choose("title", "No choice of analysis")
    expected = 'Changed after results had been shown: outcome (first "y") and covariates.'
    saved, later = work.plan().to_json(), Workspace()
    later.load_plan(saved.encode())
    later.open("trial.csv", csv(FRAME))
    assert origin(later).endswith(expected)
    assert Provenance().sentence(analyze(FRAME, Plan.from_json(saved))).endswith(expected)


def test_a_larger_cut_may_change_the_recommendation_and_that_is_no_fault(work):
    work.results()
    work.open("cut.csv", csv(make_trial(n=900)))
    assert not work.provenance().is_post_hoc(work.results())
    assert "the rule gave" in origin(work)


def test_nothing_is_recomputed_that_did_not_change(work, monkeypatch):
    fitted = work.results().trial.engine.effects("tom_mim")
    monkeypatch.setattr(state, "prepare", None)
    for key, value in {
        "level": 0.9,
        "title": "T",
        "variance": "paper",
        "primary": "lin_imp",
    }.items():
        work.choose(key, value)
        assert getattr(work.results().plan, key) == value
    assert work.results().trial.engine.effects("tom_mim") is fitted


def test_a_plan_whose_columns_differ_in_case_still_gives_results(work):
    work.open("upper.csv", csv(FRAME.rename(columns=str.upper)))
    assert work.results().plan.outcome == "Y"


def test_how_the_primary_was_chosen(work):
    assert "was the recommended one" in origin(work)
    work.choose("primary", "lin_imp")
    assert "changed after results had been shown" in origin(work)
    work.load_plan(work.plan().to_json().encode())
    assert "changed after results had been shown" in origin(work)
    work.choose("primary", None)
    work.choose("covariates", ["age", "lab", "smoker", "site"])
    assert origin(work).endswith("after results had been shown: covariates.")


def test_a_primary_chosen_in_advance(work):
    work.choose("primary", "lin_imp")
    assert "before results were shown" in origin(work)
    other = Workspace()
    other.load_plan(work.plan().to_json().encode())
    other.open("trial.csv", csv(FRAME))
    assert "came from a loaded plan" in origin(other)


def test_the_cap_on_simulation_work():
    check_work(Scenario(), 50_000, THE_20)
    with pytest.raises(CarError, match="at most 50,000 trials"):
        check_work(Scenario(), 50_001, THE_20)

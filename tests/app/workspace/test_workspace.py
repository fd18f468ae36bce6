from dataclasses import replace

import pandas as pd
import pytest

from carapp.examples import EXAMPLES
from carapp.report.content import build_report
from carapp.wording.results.provenance import Provenance
from carapp.workspace import Workspace, analysis, endpoints
from carapp.workspace.simulations import check_work, open_simulated_trial
from carcore import CarError, Plan, analyze
from carcore.catalog import THE_20
from carcore.preparation import RECRUITMENT
from carcore.simulation import Scenario
from tests.support import EVENTS, PLAN, REFERENCE, make_trial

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
    assert work.results().notes == ((RECRUITMENT,) if work.plan().cluster else ())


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
    monkeypatch.setattr(analysis, "prepare", None)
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


def long_file():
    names = pd.DataFrame({"PARAMCD": ["OS", "PFS", "RFS"], "PARAM": ["Death", "Growth", "Relapse"]})
    frame = EVENTS.assign(AVAL=EVENTS.months, CNSR=1 - EVENTS.event).merge(names, how="cross")
    keys = {"status": "CNSR", "event": "0", "subject": "id", "filters": {"PARAMCD": ["OS"]}}
    work = Workspace()
    work.open("adtte.csv", csv(frame))
    work.load_plan(Plan("AVAL", "arm", **keys).to_json().encode())
    return work


def test_what_was_said_of_one_parameter_is_not_said_of_another():
    work, said = long_file(), {"outcome_label": "survival", "benefit": "higher", "margin": 1.3}
    for key, value in said.items():
        work.choose(key, value)
    for kept in (["OS", "PFS"], ["PFS"]):
        work.choose_entry("filters", "PARAMCD", kept)
    assert not said.keys() & work.draft.keys()
    for kept in ([], ["OS"]):
        work.choose_entry("filters", "PARAMCD", kept)
    assert said.items() <= work.draft.items()


def test_a_further_parameter_is_a_time_too_and_its_name_follows_it():
    work = long_file()
    endpoints.add_parameter(work, "PARAMCD", "PFS")
    assert work.results().endpoints["Growth"].measure == "hazard_ratio"
    (added,) = endpoints.endpoints_of(work)
    added.set_filters({"PARAMCD": ["RFS"]})
    assert list(work.results().endpoints) == ["Relapse"]
    added.choose("name", "My words")
    added.set_filters({"PARAMCD": ["PFS"]})
    assert list(work.results().endpoints) == ["My words"]


def test_counting_the_other_value_asks_again_what_is_better(work):
    for key, value in {"event": "Yes", "benefit": "higher", "margin": 0.1}.items():
        work.choose(key, value)
    work.choose("event", "No")
    assert not {"benefit", "margin"} & work.draft.keys()
    assert len(work.messages) == 2


def test_without_data_a_corrected_name_loses_nothing():
    work = Workspace()
    typed = {"control": "Placebo", "status": "died", "event": "1", "outcome": "dyas"}
    for key, value in (*typed.items(), ("treatment", "arm"), ("outcome", "days")):
        work.choose(key, value)
    assert work.plan() == Plan("days", "arm", "Placebo", status="died", event="1", ties="efron")


def test_another_type_drops_a_wide_files_visits(work):
    work.set_visits({"columns": ["age", "y"]})
    work.set_outcome_type({"outcome_type": "ordinal"})
    assert work.results().measure == "win_odds"


@pytest.mark.parametrize(("primary", "left"), [("logrank_ccov", "logrank_ccov"), ("lin_mim", None)])
def test_clearing_the_horizon_drops_only_what_needs_one(primary, left):
    work = long_file()
    work.set_horizon(18)
    work.choose("primary", primary)
    work.set_horizon(None)
    assert work.draft.get("primary") == left


def test_an_unfinished_mapping_is_saved_and_comes_back():
    def with_the_file():
        work = Workspace()
        work.open("events.csv", EVENTS.to_csv(index=False).encode())
        return work

    work = with_the_file()
    work.choose("outcome", "months")
    work.set_outcome_type({"outcome_type": "time_to_event"})
    work.choose("covariates", ["age", "egfr"])
    saved = work.plan_file().encode()
    with pytest.raises(CarError, match="saved unfinished"):
        Plan.from_json(saved)
    later = with_the_file()
    later.load_plan(saved)
    assert later.draft == work.draft
    with pytest.raises(CarError, match='unknown key "covariate"'):
        later.load_plan(saved.replace(b"covariates", b"covariate"))
    later.choose("status", "event")
    later.choose("event", "1")
    assert Plan.from_json(later.plan_file()).covariates == ("age", "egfr")


def test_a_simulated_trial_is_marked_and_the_way_back_is_kept():
    work = Workspace()
    work.open("trial.csv", FRAME.to_csv(index=False).encode())
    own = work.results()
    for seed in (1, 2):
        open_simulated_trial(work, Scenario(), seed)
    assert work.files.is_simulated
    assert "simulated" in build_report(work.results(), work.provenance()).title
    work.go_back()
    assert work.results() is own
    assert (work.files.is_simulated, work.own_trial) == (False, None)

"""An error is put beside its control, and in that control's name."""

from dataclasses import replace

import pytest

from carapp.widgets.mapping.many_covariates import matching
from carapp.wording.control_names import CONTROL_NAMES
from carapp.workspace import Workspace
from carapp.workspace.faults import locate
from carcore import CarError
from carcore.plan import KEYS
from tests.support import PLAN, ROOT, as_binary, make_trial

FRAME = make_trial()


def fault_of(frame, **choices):
    work = Workspace()
    work.open("trial.csv", frame.to_csv(index=False).encode())
    work.load_plan(replace(PLAN, **choices).to_json().encode())
    with pytest.raises(CarError) as caught:
        work.trial()
    return locate(caught.value, work.draft, work.selection())


def test_a_quoted_key_becomes_its_control():
    fault = fault_of(FRAME, outcome="smoker", covariates=[], outcome_type="ordinal")
    assert fault.keys[0] == "order"
    assert fault.text.endswith("Give their order under “Levels, lowest first”.")


def test_a_binary_outcomes_event_has_a_control_of_its_own():
    assert "under “Event to count”" in fault_of(as_binary(FRAME)).text


def test_an_arm_that_is_spelt_like_a_key_stays_as_it_is():
    fault = fault_of(FRAME.assign(y=FRAME.y.mask(FRAME.arm == "control")))
    assert fault.text.startswith('No patient in arm "control" has')
    assert "out under “Arms to compare with control”" in fault.text


def test_a_bad_cell_is_shown_beside_its_columns_role():
    assert fault_of(FRAME.assign(age=["x", *FRAME.age[1:]])).keys[0] == "covariates"


def test_each_name_is_of_a_key_and_of_a_control():
    source = "".join(path.read_text() for path in (ROOT / "carapp/widgets").rglob("*.py"))
    assert CONTROL_NAMES.keys() <= KEYS.keys()
    assert [key for key, name in CONTROL_NAMES.items() if f'"{name}' not in source] == []


def test_covariates_are_matched_by_search_and_by_range():
    columns = {"age": "age", "LB1": "LB1 · Sodium", "LB2": "LB2 · Urea", "sex": "sex"}
    assert matching(columns, "lb", None, None) == ["LB1", "LB2"]
    assert matching(columns, "", "sex", "LB2") == ["LB2", "sex"]
    assert matching(columns, "SOD", None, "LB2") == ["LB1"]

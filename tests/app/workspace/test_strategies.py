"""What follows in a draft from setting or removing a strategy, or a shared column."""

from dataclasses import replace

import pytest

from carapp.workspace import Workspace
from carapp.workspace.choices import Choices
from tests.support import PLAN, as_binary, make_trial


def choices_of(**draft):
    return Choices({"outcome": "y", "treatment": "arm", **draft}, lambda: None)


def test_removing_the_strategy_takes_its_estimator_and_variance():
    choices = choices_of(
        intercurrent={"strategy": "hypothetical"}, primary="cmi_imp", variance="anchored"
    )
    choices.set_intercurrent({"strategy": "copy_reference"})
    assert (choices.draft["primary"], choices.draft["variance"]) == ("cmi_imp", "anchored")
    choices.set_intercurrent(None)
    assert choices.draft == choices_of().draft


def test_another_type_of_outcome_removes_the_strategy_and_says_so():
    choices = choices_of(
        outcome_type="binary", intercurrent={"strategy": "composite"}, missing_outcome="failure"
    )
    choices.set_outcome_type({"outcome_type": "count"})
    assert not choices.draft.keys() & {"intercurrent", "missing_outcome"}
    assert "strategy for intercurrent events was removed" in choices.messages[-1]


def test_a_covariate_that_is_removed_is_no_longer_shared():
    choices = choices_of(
        covariates=["age", "sex"], visits={"column": "v", "shared": ["age", "sex"]}
    )
    choices.choose("covariates", ["sex"])
    assert choices.draft["visits"] == {"column": "v", "shared": ["sex"]}


@pytest.mark.parametrize(
    "keys", [{"missing_outcome": "failure"}, {"intercurrent": {"strategy": "composite"}}]
)
def test_failures_follow_the_direction_of_benefit_as_it_changes(keys):
    frame = as_binary(make_trial())
    frame.loc[:19, "y"] = None
    work = Workspace()
    work.open("trial.csv", frame.to_csv(index=False).encode())
    work.load_plan(replace(PLAN, event="Yes", benefit="lower", **keys).to_json().encode())
    seen = (frame.y == "Yes").sum()
    assert work.results().trial.outcome.values.sum() == seen + 20
    work.choose("benefit", "higher")
    assert work.results().trial.outcome.values.sum() == seen
    assert "had been shown: benefit" in work.provenance().sentence(work.results())

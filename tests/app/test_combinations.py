"""Sentences and counts where features meet."""

from dataclasses import replace

import pytest

from carapp.wording import findings, methods
from carapp.workspace import Workspace
from carcore import analyze
from tests.support import EVENTS, TIMES, make_trial, run


def test_with_responders_the_benefit_is_about_the_event_and_says_so():
    results = run(make_trial(), responder={"at_most": make_trial().y.median()}, benefit="lower")
    assert results.primary.ci_high < 0
    assert findings.interpretation(results, results.primary).startswith(
        "Since a lower risk of the event is better and the interval excludes zero, the result "
        "favours treated"
    )
    assert "fewer responders count as better" in " ".join(results.notes)


@pytest.mark.parametrize(("side", "for_events"), [("at_most", "higher"), ("at_least", "lower")])
def test_a_cut_keeps_the_direction_that_the_user_meant(side, for_events):
    work = Workspace()
    work.open_example("opt")
    assert work.draft["benefit"] == "lower"
    work.choose("responder", {side: 2.0})
    work.choose("responder", {side: 2.5})
    assert work.draft["benefit"] == for_events
    work.choose("responder", None)
    assert work.draft["benefit"] == "lower"


def test_a_hazard_ratios_margin_is_explained_in_time():
    plan = replace(TIMES, benefit="higher", margin=1.3)
    for paragraphs in (methods.as_planned(plan), methods.as_run(analyze(EVENTS, plan))):
        assert "where a longer time is better" in " ".join(paragraphs)

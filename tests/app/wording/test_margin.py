"""The verdict under a margin, in words."""

from dataclasses import replace

import pytest

from carapp.wording.methods import paragraphs
from carapp.wording.results import findings
from carcore import Plan, analyze
from tests.cases import analyse_question
from tests.core.analysis.test_verdict import SE, cured, shifted
from tests.support import EVENTS, TIMES


def said(results):
    return " ".join(findings.interpretation(results, primary) for primary in results.primaries)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("superior-despite-holm", "the 2 comparisons made (p = 0.071), this could still be chance"),
        ("margin-few-failures", "The score interval does not clear the margin"),
        ("margin-few-failures", "−12.9 to 6.5 percentage points"),
        ("margin-all-cured", "The score interval clears the margin"),
    ],
)
def test_the_sentence_reads_the_verdict(case, words):
    text = said(analyse_question(case))
    assert words in text
    assert "Superior" not in text


def test_a_margin_that_holm_does_not_confirm():
    results = analyze(shifted(y=[0, -1]), Plan("y", "arm", "0", benefit="higher", margin=2.1 * SE))
    text = findings.interpretation(results, results.primary)
    assert text.startswith("Inconclusive")
    assert "The interval clears the margin" in text
    assert text.endswith("could still be chance.")


def test_verdicts_without_an_estimate():
    by_test = analyse_question("logrank-arm-without-events", benefit="higher", margin=1.3)
    assert said(by_test).startswith("Superior: the result favours Drug")
    assert "rests on the test alone" in said(by_test)
    unbounded = cured(0, 3, 40, benefit="lower", measure="risk_ratio", margin=2)
    assert "to infinity" in said(unbounded)


def test_an_endpoint_that_a_sequence_does_not_reach():
    other = {"outcome": "other", "benefit": "higher", "margin": 1}
    plan = Plan("y", "arm", "0", endpoints=[other], multiplicity="sequence")
    results = analyze(shifted(y=[1], other=[5]), plan)
    assert said(results.endpoints["other"]).startswith("Not tested")


@pytest.mark.parametrize(("ties", "name"), [(None, "Breslow's"), ("efron", "Efron's")])
def test_the_methods_name_the_handling_of_ties(ties, name):
    plan = replace(TIMES, ties=ties)
    for texts in paragraphs.as_planned(plan), paragraphs.as_run(analyze(EVENTS, plan)):
        assert f"{name} handling of ties" in " ".join(texts)

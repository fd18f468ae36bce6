"""Every sentence, table and colour reads the one verdict."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from carapp.elements.style import GREEN, GREY, VERMILION
from carapp.figures.trial.forests import primary_forest
from carapp.wording import tables
from carapp.wording.results import endpoints, findings, populations
from carcore import Plan, analyze
from tests.app.report.reading import cells, words


def doses(*effects, n=100):
    """Each arm has the same outcomes, of SD 1, shifted by its effect. The SE is 0.141."""
    noise = np.random.default_rng(0).normal(size=n)
    noise = (noise - noise.mean()) / noise.std(ddof=1)
    arms = ["placebo", "high", "low"][: len(effects) + 1]
    shifts = np.repeat([0, *effects], n)
    return pd.DataFrame({"arm": np.repeat(arms, n), "y": np.tile(noise, len(arms)) + shifts})


def run(frame, **keys):
    return analyze(frame, Plan("y", "arm", estimators=["fisher_none"], **keys))


def test_a_margin_does_not_turn_chance_into_superiority():
    frame = doses(0.3, 0)
    for keys, word in (({}, "Inconclusive"), ({"margin": 0.6}, "Non-inferior")):
        results = run(frame, benefit="higher", **keys)
        text = findings.interpretation(results, results.primary)
        assert text.startswith(f"{word}:")
        assert "after allowing for the 2 comparisons made (p = 0.070), this could still be" in text
        assert "uperior" not in words(results)


@pytest.mark.parametrize(
    ("effect", "keys", "opening", "colour"),
    [
        (0.5, {"benefit": "higher"}, "Superior: the result favours high over placebo.", GREEN),
        (0.5, {"benefit": "lower"}, "Worse: the result favours placebo over high.", VERMILION),
        (0.1, {"benefit": "higher"}, "Inconclusive: the trial does not settle", GREY),
        (-0.1, {"benefit": "higher", "margin": 0.5}, "Non-inferior: the result rules out", GREEN),
        (-0.4, {"benefit": "higher", "margin": 0.5}, "Inconclusive: the trial does not show", GREY),
        (-0.9, {"benefit": "higher", "margin": 0.5}, "Worse: high is worse than", VERMILION),
    ],
)
def test_the_headline_the_tables_and_the_colour_agree(effect, keys, opening, colour):
    results = run(doses(effect), **keys)
    word = opening.split(":")[0]
    assert findings.interpretation(results, results.primary).startswith(opening)
    assert cells(tables.main_result(results))["Verdict"] == ["", word]
    assert tables.primary(results).rows[0][-1] == word
    assert primary_forest(results).rows[0].colour == colour


def test_a_non_inferior_arm_that_is_somewhat_worse_is_said_to_be():
    results = run(doses(-0.4), benefit="higher", margin=1)
    text = findings.interpretation(results, results.primary)
    assert text.startswith("Non-inferior")
    assert "It also excludes zero, in favour of placebo." in text


def test_an_endpoint_after_a_failed_one_makes_no_claim():
    frame = doses(0.1).assign(z=doses(1).y)
    later = {"outcome": "z", "benefit": "higher"}
    results = run(frame, benefit="higher", endpoints=[later], multiplicity="sequence")
    assert endpoints.table(results).rows[-1][-1] == "Not tested"
    assert "Superior" not in words(results)


def test_a_verdict_without_an_estimate_is_given_with_its_score_interval():
    frame = pd.DataFrame({"arm": ["placebo", "high"] * 200, "y": "cured"})
    keys = {"outcome_type": "binary", "event": "cured", "benefit": "higher", "margin": 0.1}
    text = words(run(frame, **keys), page_one=True)
    assert "Non-inferior: the result rules out" in text
    assert "which is −1.9 to 1.9 percentage points" in text


def test_the_table_and_the_figure_show_the_interval_that_was_judged():
    frame = pd.DataFrame({"arm": ["placebo", "high"] * 40, "y": [1] * 79 + [0]})
    results = run(frame, benefit="higher", margin=0.1)
    assert results.primary.ci_low > -0.1
    shown = cells(tables.main_result(results))
    assert shown["Verdict"] == ["", "Inconclusive"]
    assert shown["Score interval, for the verdict"] == ["", "−12.9 to 6.5"]
    forest = primary_forest(results)
    assert forest.x_range[0] < forest.rows[1].low < forest.guides[0].value


def test_a_population_that_does_not_bear_the_verdict_out_is_said_on_page_one():
    frame = doses(-0.1).assign(kept=(["Y"] * 20 + ["N"] * 80) * 2, id=range(200))
    others = [
        {"name": "per protocol", "filters": {"kept": ["Y"]}},
        {"name": "nobody", "filters": {"kept": ["Y"], "arm": ["high"]}},
    ]
    results = run(frame, benefit="higher", margin=0.5, subject="id", populations=others)
    differs, fails = populations.summary(results)
    assert "(40 patients analysed)" in differs
    assert differs.endswith('a different verdict: "Inconclusive".')
    assert fails == 'The population "nobody" gives no result.'
    assert differs in words(results, page_one=True)
    assert cells(populations.table(results))["Verdict"] == ["Non-inferior", "Inconclusive", "–"]
    assert [row.counts for row in primary_forest(results).rows] == [["200"], ["40"], ()]
    alone = replace(results.plan, populations=(), filters={"kept": ["Y"]})
    assert f"{analyze(frame, alone).primary.ci_high:.2f})" in differs

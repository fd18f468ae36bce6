"""The right visits, and the right one primary, or else a caution."""

import re

import numpy as np
import pandas as pd
import pytest

from carcore import CarError, Plan, analyze
from tests.cases import analyse_question, expected_text, notes, question_data


def assert_like_gls(results, case):
    """Every visit's estimate and model SE, as expected.json lists them after its last colon."""
    listed = expected_text(case).rsplit(": ", 1)[1].split("; ")
    for row in listed:
        visit, estimate, se = row.rsplit(" ", 2)
        found = results.get(results.primary_estimator, visit=visit)
        assert (found.estimate, found.se) == pytest.approx((float(estimate), float(se)), abs=2e-4)


@pytest.mark.parametrize(
    ("case", "primary", "left_out"),
    [
        ("listed-visits-reordered", "Day 90", None),
        ("unscheduled-visit-primary", "Week 10", "(unscheduled)"),
        ("redcap-visit-order", "12_months_arm_1", None),
        ("factor-visit-order", "Long-term", None),
        ("baseline-row-as-visit", "Week 10", '"Baseline" (baseline)'),
        ("copied-end-visit", "Week 10", '"End of Treatment" (a copy'),
        ("redcap-event-per-arm", "week_12", None),
    ],
)
def test_the_last_scheduled_visit_is_primary(case, primary, left_out):
    results = analyse_question(case)
    assert (results.primary.visit, results.primary.status) == (primary, "ok")
    assert_like_gls(results, case)
    assert left_out in notes(results) if left_out else "Left out" not in notes(results)


def test_a_misspelt_last_visit_cannot_quietly_move_the_primary():
    (caution,) = analyse_question("last-visit-misspelt").primary.notes
    assert 'the file lacks the later "Wk 10". Did you mean "Week 10"?' in caution
    results = analyse_question("last-visit-misspelt", visits={"column": "visit"})
    assert_like_gls(results, "last-visit-misspelt")


def test_the_average_leaves_out_baseline():
    results = analyse_question("baseline-in-the-average")
    assert results.primary.estimate == pytest.approx(-2.8375, abs=5e-5)
    assert '"Baseline" (baseline)' in notes(results)


def test_an_arm_that_lacks_the_primary_visit_names_it():
    with pytest.raises(CarError, match=r'has a value of "y" at "Week 10". Name another primary'):
        analyse_question("arm-lacks-last-visit")
    visits = {"column": "visit", "values": ["Week 2", "Week 4"]}
    assert_like_gls(analyse_question("arm-lacks-last-visit", visits=visits), "arm-lacks-last-visit")


@pytest.mark.parametrize("case", ["one-visit", "thirteen-visits"])
def test_few_and_many_visits_give_the_ancova_of_complete_data(case):
    results = analyse_question(case)
    estimate, se = map(float, expected_text(case).split()[-2:])
    assert (results.primary.estimate, results.primary.se) == pytest.approx((estimate, se), abs=1e-5)
    assert ("is an ANCOVA" in notes(results)) == (case == "one-visit")


@pytest.mark.parametrize(
    ("case", "column", "cause"),
    [
        ("baseline-row-as-visit", "visit", '"Baseline" is the baseline'),
        ("copied-end-visit", "AVISIT", '"End of Treatment" only repeats'),
    ],
)
def test_a_listed_visit_that_stops_the_fit_is_named(case, column, cause):
    listed = question_data(case).column(column).levels.names
    primary = analyse_question(
        case, visits={"column": column, "values": listed, "primary": "Week 10"}
    ).primary
    assert not primary.available
    assert cause in primary.notes[0]


def test_a_subgroup_cannot_be_an_earlier_visit():
    with pytest.raises(CarError, match="needs a baseline column"):
        analyse_question("subgroup-after-randomization")


def test_the_arm_may_stand_on_a_baseline_row_that_is_left_out():
    table = question_data("baseline-row-as-visit").frame
    sparse = table.assign(arm=table.arm.where(table.visit == "Baseline"))
    plan = analyse_question("baseline-row-as-visit").plan
    assert_like_gls(analyze(sparse, plan), "baseline-row-as-visit")


def invented_word(rng):
    return "".join(rng.choice(list("bcfgjklpqxz")) + rng.choice(list("aiou")) for _ in range(3))


def invented_names(rng, count):
    """The names of scheduled visits in time order, in one of several styles."""
    word = invented_word(rng)
    words = [invented_word(rng) for _ in range(count)]
    weeks = [f"Week {2**place}" for place in range(count)]
    styles = [
        words,
        [f"{word} {place + 1}" for place in range(count)],
        [f"{word} {place + 1}" for place in range(count - 1)] + [f"{words[0]} 1"],
        weeks,
        [words[0], *weeks[1:]],
        [*weeks[:-1], words[0]],
        [*weeks[:-1], f"{word} week 1"],
        [f"{count - place} days before {word}" for place in range(count)],
    ]
    return styles[rng.integers(len(styles))]


def trial_with_invented_visits(rng):
    """The long table, the last scheduled visit, and the plan for the scheduled visits alone."""
    n, count = 60, int(rng.integers(2, 5))
    names = invented_names(rng, count)
    base = rng.normal(size=n)
    values = base[:, None] + rng.normal(size=(n, count)) + np.outer(np.arange(n) % 2, range(count))
    attended = np.minimum(rng.geometric(0.15, n), count)
    by_visit = {name: np.where(t < attended, values[:, t], np.nan) for t, name in enumerate(names)}
    extras = {
        "baseline": base,
        "copy": values[np.arange(n), attended - 1],
        "exit": np.where(attended < count, rng.normal(size=n), np.nan),
    }
    numbers = dict(zip(names, range(1, count + 1), strict=True))
    for kind, extra in extras.items():
        if rng.random() < 0.3:
            name = invented_word(rng)
            by_visit[name] = extra
            numbers[name] = 0 if kind == "baseline" else count + len(numbers)
    patients = pd.DataFrame({"id": range(n), "arm": np.arange(n) % 2, "base": base})
    rows = pd.concat(patients.assign(VISIT=name, y=y) for name, y in by_visit.items()).dropna()
    if rng.random() < 0.3:
        rows["VISITNUM"] = rows["VISIT"].map(numbers)
    return rows.sample(frac=1, random_state=rng), names


def test_invented_visits_give_the_right_answer_or_a_caution():
    outcomes = []
    for seed in range(150):
        rows, names = trial_with_invented_visits(np.random.default_rng(seed))
        keys = {"outcome": "y", "treatment": "arm", "subject": "id", "covariates": ["base"]}
        keys["estimators"] = ["mmrm_mim"]
        results = analyze(rows, Plan(**keys, visits={"column": "VISIT"}))
        if results.trial.guesses:
            assert results.primary.status != "ok"
            assert re.search('"primary" in "visits"', results.trial.guesses[0].caution)
            (guess,) = results.trial.guesses
            answered = analyze(rows, Plan(**keys | guess.answers[names[-1]]))
            assert (answered.primary.visit, answered.trial.guesses) == (names[-1], [])
        else:
            right = analyze(rows, Plan(**keys, visits={"column": "VISIT", "values": names}))
            assert results.primary.visit == names[-1], seed
            assert results.primary.estimate == pytest.approx(right.primary.estimate, abs=1e-5)
        outcomes.append(bool(results.trial.guesses))
    assert 0.5 < np.mean(outcomes) < 0.9  # plain names are not asked about

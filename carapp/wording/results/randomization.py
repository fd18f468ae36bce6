"""The randomization test in words, and what stands beside a result with few events."""

import math

from carapp.elements.names import arm_name, arm_prefix, shown_arms, shown_primaries
from carapp.elements.numbers import digits_for, number
from carcore import CarError, Results, diagnostics
from carcore.catalog import LEARNED
from carcore.diagnostics import Rerandomization
from carcore.errors import listed

# The size of a test that the user did not ask for.
_UNASKED_WORK = 1_000_000  # patients x replicates, about a second
_FEWEST_REPLICATES = 200
_MOST_REPLICATES = 10_000


def p_text(p: float, error: float, replicates: int) -> str:
    """A randomization p-value with its Monte Carlo ``error``."""
    if math.isnan(p):
        return "no result"
    if error == 0 and p < 1:  # every allocation was listed
        return f"p = {number(p, max(3, digits_for(p)))} (exact)"
    as_extreme = p * (1 + replicates)  # a whole number, which counts the observed trial too
    if as_extreme < 1.5:
        return f"p = {p:.2g}, the least that {replicates:,} re-randomizations can give"
    digits = max(3, digits_for(p))
    error_digits = max(digits, digits_for(error) - 1)
    return f"p = {number(p, digits)} (Monte Carlo error {number(error, error_digits)})"


def result(results: Results, test: Rerandomization) -> str:
    trial = results.trial
    table = test.to_frame().set_index("arm").loc[shown_arms(trial)[1:]]
    parts = []
    for arm, p, error, replicates in table.itertuples():
        text = p_text(p, error, replicates)
        parts.append(f"{text} for {arm_name(trial, arm)}" if len(table) > 1 else text)
    return f"{_name(test.learned_once)} gives {listed(parts)}."


def method(results: Results, test: Rerandomization) -> str:
    drawn = test.null.shape[1]
    if len(test.arms) > 1:
        null = (
            "no arm changes any patient's outcome, so every compared arm was re-randomized; a "
            "small p for one arm rejects that joint null, and is not adjusted for the other "
            "comparisons"
        )
    else:
        null = "the arm changes no patient's outcome"
    statistic = "the primary estimator's own, an effect over its standard error, two-sided"
    if test.learned_once:
        statistic = (
            "an effect over its standard error, two-sided. It is not quite the primary's: the "
            "learner was fitted once, without the arm, and not again for each draw. Its "
            "predictions are then the same under every allocation, so the test is valid"
        )
    how = "assigned" if test.is_exact else f"drawn again {drawn:,} times (seed {test.seed})"
    text = (
        f"Patients, outcomes and gaps were held fixed, and the arms {how} {test.method}. "
        f"The statistic is {statistic}. The null is that {null}."
    )
    used = int(test.to_frame().replicates.min())
    if used < drawn:
        text += f" Draws that gave no estimate, up to {drawn - used:,}, are not counted."
    return text


def with_few_events(results: Results) -> str:
    """A quick test of each comparison whose large-sample interval may be too short to judge by."""
    sentences = [
        arm_prefix(results, primary.arm) + _unasked_test(results, primary.arm)
        for primary in shown_primaries(results)
        if primary.available and diagnostics.has_few_events(results, primary.arm)
    ]
    return " ".join(sentences)


def _unasked_test(results: Results, arm: str) -> str:
    """The result of a quick randomization test, or the reason that none can be made."""
    trial = results.trial
    plan = results.plan
    replicates = min(_MOST_REPLICATES, max(_FEWEST_REPLICATES, _UNASKED_WORK // trial.n))
    # The trial outlives changes to these choices, and the test depends on them.
    key = (
        "test",
        results.primary_estimator,
        results.measure,
        plan.variance,
        plan.design,
        plan.block_size,
        plan.coin,
    )
    try:
        table = trial.remember(key, lambda: diagnostics.randomization_test(results, replicates))
    except CarError as error:
        return str(error)
    test = table.set_index("arm").to_dict("index")[arm]
    text = p_text(test["p_value"], test["p_mcse"], test["replicates"])
    return f"{_name(results.primary_estimator in LEARNED)} gives {text}."


def _name(learned_once: bool) -> str:
    if learned_once:
        return "The randomization test, with the learner fitted once and without the arm,"
    return "The randomization test"

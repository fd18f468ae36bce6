"""The randomization test in words, and what stands beside a result with few events."""

import math

from carapp.elements.names import arm_name, shown_arms
from carapp.elements.numbers import Scale, digits_for, level_text, number
from carcore import CarError, Estimate, Results, diagnostics
from carcore.diagnostics import Rerandomization
from carcore.errors import listed

_UNASKED_WORK = 1_000_000  # patients x replicates, about a second


def p_text(p: float, error: float, replicates: int) -> str:
    if math.isnan(p):
        return "no result"
    if p * (1 + replicates) < 1.5:
        return f"p = {p:.2g}, the least that {replicates:,} re-randomizations can give"
    digits = max(3, digits_for(p))
    return (
        f"p = {number(p, digits)} (Monte Carlo error "
        f"{number(error, max(digits, digits_for(error) - 1))})"
    )


def result(results: Results, test: Rerandomization) -> str:
    trial, table = (
        results.trial,
        test.to_frame().set_index("arm").loc[shown_arms(results.trial)[1:]],
    )
    parts = [
        p_text(*row) + f" for {arm_name(trial, arm)}" * (len(table) > 1)
        for arm, *row in table.itertuples()
    ]
    return f"The randomization test gives {listed(parts)}."


def method(results: Results, test: Rerandomization) -> str:
    drawn, used = test.null.shape[1], int(test.to_frame().replicates.min())
    null = (
        "no arm changes any patient's outcome, so every compared arm was re-randomized; a small p "
        "for one arm rejects that joint null, and is not adjusted for the other comparisons"
        if len(test.arms) > 1
        else "the arm changes no patient's outcome"
    )
    return (
        f"Patients, outcomes and gaps were held fixed, and the arms drawn again {drawn:,} times "
        f"(seed {test.seed}) {test.method}. The statistic is the primary estimator's own, an "
        f"effect over its standard error, two-sided. The null is that {null}."
        + f" Draws that gave no estimate, up to {drawn - used:,}, are not counted."
        * (used < drawn)
    )


def few_events(results: Results, primary: Estimate) -> str:
    """In place of a verdict, which the large-sample interval cannot carry."""
    trial = results.trial
    crude = diagnostics.score_intervals(results).set_index("arm").T[primary.arm]
    interval = Scale(100, 1).interval(*crude.tolist())
    return (
        "With so few events, or so few without one, that interval may be too short to judge by. "
        f"The crude difference, with a {level_text(trial.plan.level)} score interval, is "
        f"{interval} percentage points. {_unasked_test(results, primary.arm)}"
    )


def _unasked_test(results: Results, arm: str) -> str:
    trial, plan = results.trial, results.plan
    replicates = min(10_000, max(200, _UNASKED_WORK // trial.n))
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
    _, *row = next(table[table.arm == arm].itertuples(index=False))
    return f"The randomization test gives {p_text(*row)}."

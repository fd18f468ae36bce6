"""What must hold of a sample size, from any pilot and for any assumptions."""

import re
from dataclasses import replace

import numpy as np
import pytest

from carapp.wording.planning import sample_size as words
from carcore import CarError
from carcore.planning import Assumptions, power_at, power_table, read_pilot, sample_size
from tests.random_plans.test_random_plans import SEEDS, analysed

EFFECTS = {"time_to_event": "hazard_ratio", "count": "rate_ratio", "ordinal": "odds_ratio"}


def assert_sound(given):
    table = sample_size(given)
    sized = table.dropna()
    assert (sized.power >= 0.8 - 1e-6).all()
    n = int(table.n.iloc[-1])
    assert power_at(given, 2 * n) >= power_at(given, n) - 1e-9
    at_that_size = power_table(given, n)
    assert at_that_size.power.iloc[-1] == table.power.iloc[-1]
    for shown, target in [(table, 0.8), (at_that_size, None)]:
        sentences = [words.answer(given, shown, target), words.protocol(given, shown)]
        sentences += [*words.cautions(given, shown), str(words.methods_table(given, shown).rows)]
        assert f"{n:,} patients" in sentences[0] and f"{n:,} patients" in sentences[1]
        assert not re.search(r"\b(nan|inf|None)\b|<NA>", " ".join(sentences))


@pytest.mark.parametrize("seed", SEEDS)
def test_any_trial_is_a_pilot_or_says_why_not(seed):
    _, results = analysed(seed)
    if results is None:
        return
    try:
        pilot = read_pilot(results.trial)
    except CarError as error:
        assert "plan from" in str(error) or "too few patients" in str(error)
        return
    if pilot.outcome_type in EFFECTS:
        effect = {EFFECTS[pilot.outcome_type]: 0.6}
    else:
        effect = {"effect": 0.4 * pilot.sd if pilot.sd else -pilot.control_risk / 2}
    assert_sound(pilot.assumptions(**effect))


def draw_assumptions(seed):
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return values[rng.integers(len(values))]

    ratio = one_of(0.05, 0.5, 0.9, 3, 20)
    loss = one_of({}, {"loss": 0.3, "loss_by": 2})
    clusters = one_of({}, {"cluster_size": one_of(1, 7.5, 500), "icc": one_of(0, 0.1, 1)})
    timing = {"accrual": one_of(0, 5), "follow_up": one_of(0.1, 500), **loss}
    outcomes = [
        {"effect": np.log(ratio), "sd": 1, **clusters},
        {"effect": one_of(-0.19, 0.05, 0.7), "control_risk": 0.2, **clusters},
        {"effect": np.log(ratio), "sd": 1, "dropout_by_visit": (0, 0.3, 0.8), "correlation": 0.9},
        {"odds_ratio": ratio, "control_shares": one_of((0.9, 0, 0.1), (0, 0.2, 0.3, 0.5, 0))},
        {
            "rate_ratio": ratio,
            "control_rate": 3,
            "dispersion": one_of(0, 4),
            "follow_up": 1,
            **loss,
        },
        {"hazard_ratio": ratio, "control_median": one_of(0.01, 3), **timing},
        {"hazard_ratio": ratio, "event_share": one_of(0.01, 1)},
    ]
    given = Assumptions(
        **outcomes[seed % len(outcomes)],
        covariates=one_of(1, 6),
        r2=one_of(0, 0.3, 0.95),
        missing=one_of(0, 0.3),
        ratio=one_of((1, 1), (1, 5), (3, 2)),
        treated_arms=one_of(1, 1, 4),
    )
    if given.true_ratio and rng.random() < 0.4:
        return replace(given, margin=1.5 * max(given.true_ratio, 1))
    return given


@pytest.mark.parametrize("seed", SEEDS)
def test_any_assumptions_get_a_size_that_has_the_power(seed):
    assert_sound(draw_assumptions(seed))

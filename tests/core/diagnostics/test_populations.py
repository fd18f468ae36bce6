"""The primary analysis in other populations."""

from dataclasses import replace

import pytest

from carcore import CarError, Plan, analyze, diagnostics
from carcore.plan import rename_columns
from tests.support import PLAN, make_trial

FRAME = make_trial().assign(
    id=range(240), kept=["Y", "Y", "N"] * 80, dosed=["Y"] * 230 + ["N"] * 10
)
MAIN = replace(PLAN, subject="id", filters={"dosed": ["Y"]}, primary="fisher_imp", benefit="higher")
OTHERS = [
    {"name": "per protocol", "filters": {"kept": ["Y"]}},
    {"name": "all", "filters": {"dosed": []}},
]


def test_each_population_equals_the_analysis_with_its_filters():
    table = diagnostics.effects_by_population(analyze(FRAME, replace(MAIN, populations=OTHERS)))
    assert table.population.tolist() == ["", "per protocol", "all"]
    all_filters = [{"dosed": ["Y"]}, {"dosed": ["Y"], "kept": ["Y"]}, {}]
    for row, filters in zip(table.itertuples(), all_filters, strict=True):
        alone = analyze(FRAME, replace(MAIN, filters=filters)).primary
        assert (row.estimate, row.se, row.verdict) == (alone.estimate, alone.se, alone.verdict)
        assert row.n_arm + row.n_control == alone.n


def test_a_population_is_judged_with_the_same_allowance_for_other_endpoints():
    effect = analyze(FRAME, MAIN).primary
    slight = FRAME.y - (FRAME.arm == "treated") * (effect.estimate - 2.1 * effect.se)
    same = [{"name": "the same", "filters": {"dosed": ["Y"]}}]
    plan = replace(MAIN, populations=same, endpoints=[{"outcome": "age", "covariates": ["lab"]}])
    for multiplicity, verdict in (("none", "superior"), ("holm", "inconclusive")):
        results = analyze(FRAME.assign(y=slight), replace(plan, multiplicity=multiplicity))
        assert diagnostics.effects_by_population(results).verdict.tolist() == [verdict] * 2


def test_a_population_that_cannot_be_analysed_gives_its_reason():
    plan = replace(MAIN, populations=[{"name": "typo", "filters": {"kpet": ["Y"]}}])
    _, failed = diagnostics.effects_by_population(analyze(FRAME, plan)).itertuples()
    assert failed.verdict == ""
    assert '"kpet"' in failed.notes


def test_the_key_is_saved_checked_and_refitted():
    plan = replace(MAIN, populations=OTHERS)
    assert Plan.from_json(plan.to_json()) == plan
    without_kept = rename_columns(plan.to_dict(), lambda name: None if name == "kept" else name)
    assert without_kept["populations"] == OTHERS[1:]
    for wrong, message in (
        ([OTHERS[0], OTHERS[1] | {"name": "per protocol"}], "same name"),
        ([{"name": "empty", "filters": {}}], 'no "filters"'),
        ([{"name": "bare"}], "filters"),
        (["kept"], "population"),
    ):
        with pytest.raises(CarError, match=message):
            replace(MAIN, populations=wrong)

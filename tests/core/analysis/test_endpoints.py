"""Secondary endpoints, subgroups and margins."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

from carcore import CarError, Plan, analyze, diagnostics
from tests.support import COUNTS, EVENTS, REPEATED, TIMES, VISITS, make_trial, run

COUNT = {"name": "relapses", "outcome": "count", "exposure": "years"}
YEARS = {"outcome": "years", "covariates": ["age"]}
PLAN = replace(TIMES, subject="id", endpoints=[COUNT, YEARS])


def assert_same(ours, theirs):
    assert_allclose(*([(e.estimate, e.se) for e in each.estimates] for each in (ours, theirs)))


def test_each_endpoint_is_its_own_analysis():
    results = analyze(EVENTS, Plan.from_json(PLAN.to_json()))
    assert_same(results, analyze(EVENTS, TIMES))
    assert_same(results.endpoints["relapses"], analyze(EVENTS, COUNTS))
    assert_same(results.endpoints["years"], analyze(EVENTS, replace(TIMES, status=None, **YEARS)))
    frame = results.to_frame()
    assert frame[frame.primary].endpoint.tolist() == ["months", "relapses", "years"]


def test_another_parameter_keeps_the_visits_and_the_population():
    both = pd.concat([VISITS.assign(PARAMCD="A"), VISITS.assign(PARAMCD="B", y=-VISITS.y)])
    other = {"name": "B", "outcome": "y", "filters": {"PARAMCD": ["B"]}}
    filters = {"PARAMCD": ["A"], "age": {"above": 50}}
    results = analyze(
        both, replace(REPEATED, filters=filters, endpoints=[other], estimators=["mmrm_imp"])
    )
    assert results.endpoints["B"].primary.estimate == pytest.approx(-results.primary.estimate)


def test_a_further_file_shares_the_patients():
    counts = EVENTS[["id", "count", "years"]].iloc[10:].assign(PARAMCD="R", arm=0)
    counts = pd.concat(
        [counts, counts.assign(PARAMCD="other"), counts.head(1).assign(id=999)]
    ).iloc[::-1]
    endpoint = COUNT | {"file": "counts.csv", "filters": {"PARAMCD": ["R"]}}
    plan = replace(PLAN, filters={"male": [1]}, endpoints=[endpoint])
    ours = analyze(EVENTS.drop(columns="count"), plan, files={"counts.csv": counts}).endpoints[
        "relapses"
    ]
    lost = EVENTS.assign(count=EVENTS["count"].mask(EVENTS.index < 10))
    theirs = analyze(lost, replace(COUNTS, subject="id", filters=plan.filters))
    assert_same(ours, theirs)
    assert diagnostics.consort_flow(ours.trial).equals(diagnostics.consort_flow(theirs.trial))
    assert "1 subject whom the trial lacks" in " ".join(ours.notes)
    assert "Supply that" in analyze(EVENTS, plan).failed_endpoints["relapses"]


def adjusted(frame, method, endpoints):
    table = analyze(frame, replace(PLAN, multiplicity=method, endpoints=endpoints)).to_frame()
    return table[table.primary]


def test_holm_is_over_endpoints_and_arms():
    rows = adjusted(EVENTS.assign(arm=EVENTS.arm * (1 + EVENTS.id % 2)), "holm", [COUNT, YEARS])
    assert len(rows) == 6
    assert_allclose(rows.p_adjusted, multipletests(rows.p_value, method="holm")[1])


def test_a_sequence_stops_at_the_first_failure():
    rows = adjusted(EVENTS, "sequence", [YEARS, COUNT])
    assert_allclose(rows.p_adjusted, np.maximum.accumulate(rows.p_value))
    rows = adjusted(EVENTS, "sequence", [{"outcome": "cuont"}, COUNT]).set_index("endpoint")
    assert 'Did you mean "count"' in rows.notes["cuont"]
    assert (rows.status["relapses"], rows.p_adjusted["relapses"]) == ("ok", 1)


@pytest.mark.parametrize(
    ("frame", "plan"),
    [(EVENTS, TIMES), (EVENTS, COUNTS), (VISITS, replace(REPEATED, covariates=["base"]))],
    ids=["time", "count", "visits"],
)
def test_each_subgroup_is_its_own_analysis(frame, plan):
    results = analyze(frame, replace(plan, subgroups=[{"column": "age", "cuts": [60]}]))
    table = diagnostics.effects_by_subgroup(results)
    assert table.level.tolist() == ["<60", "≥60"]
    for row, who in zip(table.itertuples(), (frame.age < 60, frame.age >= 60), strict=True):
        alone = analyze(frame[who], replace(plan, primary=results.primary_estimator)).primary
        assert_allclose([row.estimate, row.ci_low, row.n], [alone.estimate, alone.ci_low, alone.n])


def test_the_interaction_of_two_levels_is_welchs_test_and_leaves_out_the_unrecorded():
    frame = make_trial()
    frame["smoker"] = frame.smoker.replace("ex", "no").mask(frame.index < 2, "rare")
    table = diagnostics.effects_by_subgroup(run(frame, covariates=["age"], subgroups=["smoker"]))
    assert table.level.tolist() == ["no", "rare", "yes", "(not recorded)"]
    assert (table.n[1], table.notes[1][:7]) == (2, "Too few")
    no, yes = (
        run(frame[frame.smoker == level], covariates=["age"], primary="fisher_mim").primary
        for level in ("no", "yes")
    )
    variance = no.se**2 + yes.se**2
    df = variance**2 / (no.se**4 / no.df + yes.se**4 / yes.df)
    assert table.p_interaction[0] == pytest.approx(
        2 * stats.t.sf(abs(no.estimate - yes.estimate) / variance**0.5, df)
    )


@pytest.mark.parametrize("benefit", ["higher", "lower"])
@pytest.mark.parametrize("ratio", [False, True], ids=["difference", "ratio"])
@pytest.mark.parametrize(
    ("advantage", "expected"),
    [
        (1, "superior"),
        (0, "non-inferior"),
        (-0.45, "non-inferior"),
        (-1, "inconclusive"),
        (-2, "inferior"),
    ],
)
def test_verdicts(benefit, ratio, advantage, expected):
    frame, sign = make_trial(), 1 if benefit == "higher" else -1
    y = np.random.default_rng(0).normal(size=120).repeat(2) + sign * advantage * (
        frame.arm == "treated"
    )
    choices = {"transform": "log", "margin": np.exp(-sign)} if ratio else {"margin": 1}
    results = run(
        frame.assign(y=np.exp(y) if ratio else y),
        covariates=[],
        strata=[],
        benefit=benefit,
        **choices,
    )
    (row,) = diagnostics.non_inferiority(results).itertuples()
    assert row.verdict == expected
    assert (
        results.primary.non_inferior
        == (row.p_value < 0.025)
        == (expected in ("superior", "non-inferior"))
    )
    pooled = stats.ttest_ind(sign * y[1::2] + 1, sign * y[::2], alternative="greater")
    assert row.p_value == pytest.approx(pooled.pvalue)


def test_tipping_points_refer_to_the_margin():
    frame = make_trial().assign(y=lambda d: d.y.mask(d.index % 8 == 1))
    results = run(frame, benefit="higher", margin=0.5)
    shift, curve = (
        diagnostics.tipping_points(results)["shift"][0],
        diagnostics.tipping_curve(results, "treated", "treated"),
    )
    assert np.interp(shift, curve["shift"], curve.ci_low) == pytest.approx(-0.5, abs=1e-3)
    events = run(frame.assign(y=(frame.index // 2 % 2 + 0 * frame.y)), benefit="higher", margin=0.1)
    grid = diagnostics.tipping_grid(events, "treated")
    assert ((grid.ci_low > -0.1) == (grid.side == 1)).all()
    assert grid.side.nunique() > 1


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"margin": 1.3}, 'Give "benefit"'),
        ({"margin": 0.8, "benefit": "higher"}, "a worse hazard ratio is above 1"),
        (
            {"margin": 10, "benefit": "higher", "horizon": 18, "measure": "survival_difference"},
            "are 0.1",
        ),
        ({"subgroups": ["age"]}, 'Give "cuts"'),
        ({"subgroups": ["event"]}, "needs a baseline column"),
        ({"endpoints": [COUNT, COUNT]}, "Two endpoints are named"),
        ({"endpoints": [COUNT | {"strata": []}]}, 'cannot have the key "strata"'),
    ],
)
def test_faults_are_named(choices, message):
    with pytest.raises(CarError, match=message):
        analyze(EVENTS, replace(TIMES, **choices))


def test_a_subgroups_caution_names_its_own_strata():
    frame = make_trial(sites="ABCD").assign(sex=["F", "F", "M", "M"] * 60)
    frame.loc[(frame.site == "A") | ((frame.site == "C") & (frame.arm == "control")), "sex"] = "M"
    table = diagnostics.effects_by_subgroup(run(frame, subgroups=["sex"], primary="fisher_mim"))
    assert 'An arm has no outcomes in stratum "C"' in table.notes[0]

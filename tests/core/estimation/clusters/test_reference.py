"""Cluster trials, pairs and competing risks, against R. tests/reference/README.md says how."""

from dataclasses import replace

import pandas as pd
import pytest

from carcore import analyze, diagnostics
from tests.designs import COMPETING, FOLDER, PAIRS, cluster_plan, table_of

CLUSTERS = pd.read_csv(FOLDER / "clusters.csv", dtype={"arm": str}).fillna({"strata": ""})
SETTINGS = ["data", "outcome", "strata", "average_over"]
NUMBERS = [
    "estimate", "se", "df", "ci_low", "ci_high", "p_value", "control_mean", "arm_mean", "n",
    "clusters", "icc", "icc_adjusted",
]  # fmt: skip


def assert_matches(results, expected, numbers):
    assert len(expected)
    for row in expected.itertuples():
        ours = results.get(row.estimator, str(row.arm), row.measure)
        for name in numbers:
            if pd.notna(getattr(row, name)):
                wanted = pytest.approx(getattr(row, name), rel=1e-8, abs=1e-8)
                assert getattr(ours, name) == wanted, (row.estimator, row.measure, name)


@pytest.mark.parametrize("setting", list(CLUSTERS.groupby(SETTINGS).groups), ids="-".join)
def test_cluster_trials(setting):
    data, outcome, strata, average_over = setting
    plan = cluster_plan(data, outcome=outcome, average_over=average_over)
    results = analyze(table_of(data), replace(plan, strata=[strata] if strata else []))
    assert_matches(results, CLUSTERS.groupby(SETTINGS).get_group(setting), NUMBERS)


def test_the_exact_randomization_test():
    for row in pd.read_csv(FOLDER / "cluster_randomization.csv").itertuples():
        results = analyze(table_of(row.data), cluster_plan(row.data, primary=row.estimator))
        test = diagnostics.rerandomize(results, replicates=row.allocations)
        assert test.observed[0] == pytest.approx(row.t, rel=1e-8)
        table = test.to_frame().iloc[0]
        assert table.p_value == pytest.approx(row.p_randomization, abs=1e-12)
        assert (table.replicates, table.p_mcse) == (row.allocations, 0)


@pytest.mark.parametrize("outcome", ["y", "response"])
def test_matched_pairs(outcome):
    results = analyze(table_of("synthetic_pairs"), replace(PAIRS, outcome=outcome))
    expected = pd.read_csv(FOLDER / "pairs.csv").query("outcome == @outcome")
    assert_matches(results, expected, ["estimate", "se", "df"])


@pytest.mark.parametrize(("event", "other"), [("relapse", "death"), ("death", "relapse")])
def test_competing_risks(event, other):
    plan = replace(COMPETING, event=event, competing=[other])
    results = analyze(table_of("synthetic_competing"), plan)
    expected = pd.read_csv(FOLDER / "competing.csv").query("event == @event")
    is_cox = expected.estimator == "logrank_none"
    assert_matches(results, expected[~is_cox], ["estimate", "se", "df"])
    model_based = analyze(table_of("synthetic_competing"), replace(plan, variance="paper"))
    assert_matches(model_based, expected[is_cox], ["estimate", "se"])

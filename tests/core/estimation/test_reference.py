"""Against numbers from R, RobinCar2, sreg and statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.speed.statsmodels_loop import fit_the_20
from carcore import Plan, analyze
from tests.support import REFERENCE, make_trial, run, shared_table

ESTIMATES = pd.read_csv(REFERENCE / "estimates.csv").groupby(["plan", "data", "variance"])
ROBINCAR = pd.read_csv(REFERENCE / "robincar2.csv", dtype={"control": str, "arm": str}).groupby(
    "data"
)


@pytest.mark.parametrize(("name", "data", "variance"), ESTIMATES.groups)
def test_reference_estimates(name, data, variance):
    plan = replace(Plan.load(REFERENCE / "plans" / f"{name}.json"), variance=variance)
    results, expected = (
        analyze(shared_table(data), plan),
        ESTIMATES.get_group((name, data, variance)),
    )
    assert len(expected) == len(results.estimates) == 20
    for row in expected.itertuples():
        ours = results[row.estimator]
        for column in ("estimate", "se", "ci_low", "ci_high"):
            assert abs(getattr(ours, column) - getattr(row, column)) < 1e-7 * row.se
        assert ours.df == pytest.approx(row.df, rel=1e-6)


@pytest.mark.parametrize("data", ROBINCAR.groups)
def test_robincar2(data):
    rows = ROBINCAR.get_group(data)
    first = rows.iloc[0]
    plan = Plan(
        first.outcome, first.treatment, first.control, [first.strata], first.covariates.split()
    )
    results = analyze(shared_table(data), replace(plan, event="Yes" if data == "opt.csv" else None))
    for row in rows.itertuples():
        ours = results.get(row.estimator, row.arm, row.measure.removeprefix("log_"))
        estimate = ours.estimate if row.measure == "difference" else np.log(ours.estimate)
        assert abs(estimate - row.estimate) < 1e-4 * row.se
        assert 0.97 <= ours.se / row.se <= 1.15


def test_sreg_published_estimates():
    results = analyze(
        shared_table("peru_iron.csv"), Plan("gradesq34", "treatment", strata=["class_level"])
    )
    assert round(results.get("lin_none", "Physician").estimate, 5) == 0.40903
    assert round(results.get("lin_none", "Soccer Player").estimate, 5) == -0.05113


def test_statsmodels_loop_of_the_benchmark_gives_our_estimates():
    frame = make_trial(n=360, arms=("control", "treated", "treated"))
    results = run(frame, covariates=["age", "lab"], allocation={"control": 1, "treated": 2})
    arrays = frame.y, 1.0 * (frame.arm == "treated"), frame.site, frame[["age", "lab"]]
    theirs = fit_the_20(*(each.to_numpy() for each in arrays), share=2 / 3)
    for name, (estimate, _) in theirs.items():
        assert results[name].estimate == pytest.approx(estimate, abs=1e-9)
    assert results["fisher_mim"].se == pytest.approx(theirs["fisher_mim"][1], rel=1e-9)

"""The generated scripts, run."""

import re
import runpy
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from carapp.report import exports
from carapp.report.scripts.python_script import python_script
from carapp.report.scripts.r_script import r_script
from carcore import analyze, diagnostics, read_table
from tests.support import (
    COUNTS,
    EVENTS,
    REPEATED,
    TIMES,
    VISITS,
    as_binary,
    make_trial,
    numbers,
    odd_trial,
    run,
)

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R (Debian: r-base-core)")
UNEQUAL = make_trial(n=480, arms=("control", "treated", "treated"))
THREE = make_trial(n=540, arms=("control", "a", "b"))
PLANNED = {"allocation": {"control": 2, "treated": 3}}


def lose_outcomes(frame):
    return frame.assign(
        y=frame.y.where(np.random.default_rng(1).random(len(frame)) < frame.age / 65)
    )


def run_in_r(results, folder):
    (folder / exports.ANALYSIS_DATA_FILE).write_text(exports.analysis_data(results))
    (folder / "check.R").write_text(
        r_script(results) + 'write.table(result, "out", row.names = FALSE)\n'
    )
    done = subprocess.run(["Rscript", "check.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return np.loadtxt(folder / "out", skiprows=1, ndmin=2), done


def assert_r_agrees(results, folder):
    theirs, done = run_in_r(results, folder)
    rows = sorted(
        (e for e in results.estimates if e.primary), key=lambda e: results.trial.arms.index(e.arm)
    )
    ours = np.array([[e.estimate, e.se, e.ci_low, e.ci_high] for e in rows])
    assert theirs.shape == ours.shape
    assert (np.abs(theirs - ours) < 1e-7 * ours[:, 1:2]).all()
    assert float(re.search(r"in SEs: (\S+)", done.stdout)[1]) < 1e-7


@needs_r
@pytest.mark.parametrize("variance", ["robust", "paper"])
@pytest.mark.parametrize("slopes", ["", "_ss"])
@pytest.mark.parametrize("regression", ["fisher", "lin", "tom"])
def test_r_agrees(regression, slopes, variance, tmp_path):
    assert_r_agrees(
        run(UNEQUAL, primary=f"{regression}_mim{slopes}", variance=variance, **PLANNED), tmp_path
    )


CASES = {
    "plugin, median": (UNEQUAL, {"primary": "lin_imp", "variance": "plugin", "impute": "median"}),
    "constant fill, level": (UNEQUAL, {"primary": "tom_imp", "impute": -3, "level": 0.9}),
    "benchmark": (UNEQUAL, {"primary": "lin_none", "variance": "paper"}),
    "no strata or covariates": (UNEQUAL, {"strata": [], "covariates": []}),
    "complete cases": (UNEQUAL, {"primary": "tom_cc"}),
    **{
        f"additive, {name}": (
            UNEQUAL.assign(ward=np.arange(480) % 5),
            {"primary": name, "strata": ["site", "ward"], "strata_model": "additive"},
        )
        for name in ("lin_none", "tom_mim")
    },
    "leverage 1": (UNEQUAL.assign(site=["D", "D", *UNEQUAL.site[2:]]), {"primary": "tom_ccov"}),
    "stratum with one arm": (UNEQUAL.assign(site=["A", "D", "D", *UNEQUAL.site[3:]]), {}),
    **{
        f"three arms, {name}": (THREE, {"primary": name})
        for name in ("fisher_mim", "fisher_mim_ss", "lin_mim", "tom_mim", "tom_imp_ss")
    },
    **{
        f"weighted, {name}": (lose_outcomes(THREE), {"primary": name, "missing_outcome": "weight"})
        for name in ("fisher_mim", "lin_imp", "tom_imp_ss")
    },
    "logistic": (as_binary(THREE, 0.5), {"primary": "logistic_imp", "event": "Yes"}),
    "weighted logistic": (
        lose_outcomes(as_binary(UNEQUAL, 0.5)),
        {"primary": "logistic_ccov", "event": "Yes", "missing_outcome": "weight"},
    ),
}


@needs_r
@pytest.mark.parametrize("case", CASES)
def test_r_agrees_in_other_cases(case, tmp_path):
    frame, choices = CASES[case]
    assert_r_agrees(run(frame, **choices), tmp_path)


THREE_ARMS = EVENTS.assign(arm=EVENTS.arm * (1 + EVENTS.id % 2))
LOST = EVENTS.assign(count=EVENTS["count"].mask(EVENTS.id % 9 == 0))
ORDINAL = replace(COUNTS, outcome_type="ordinal", exposure=None)
OTHER_TYPES = {
    "hazard ratio": (THREE_ARMS, TIMES, {}),
    "published variance": (EVENTS, TIMES, {"variance": "paper", "strata_model": "additive"}),
    "Efron's ties": (THREE_ARMS.assign(months=EVENTS.months // 4 + 1), TIMES, {"ties": "efron"}),
    "plain log-rank": (EVENTS, TIMES, {"covariates": []}),
    "restricted mean": (THREE_ARMS, TIMES, {"horizon": 18, "measure": "rmst_difference"}),
    "survival": (EVENTS, TIMES, {"horizon": 18, "measure": "survival_difference"}),
    "rate ratio": (THREE_ARMS, COUNTS, {}),
    "weighted rate difference": (
        LOST,
        COUNTS,
        {"measure": "rate_difference", "missing_outcome": "weight"},
    ),
    "rate ratio by Lin": (LOST, COUNTS, {"primary": "lin_imp", "missing_outcome": "weight"}),
    "win odds": (THREE_ARMS, ORDINAL, {}),
    "weighted win probability": (
        LOST,
        ORDINAL,
        {"measure": "win_probability", "missing_outcome": "weight"},
    ),
    "completers": (VISITS, REPEATED, {"primary": "tom_imp"}),
    "geometric means": (EVENTS, TIMES, {"status": None, "outcome": "years", "transform": "log"}),
}


@needs_r
@pytest.mark.parametrize("case", OTHER_TYPES)
def test_r_agrees_on_other_types_of_outcome(case, tmp_path):
    frame, plan, choices = OTHER_TYPES[case]
    assert_r_agrees(analyze(frame, replace(plan, **choices)), tmp_path)


@needs_r
def test_the_script_of_an_unavailable_result_says_why_and_stops(tmp_path):
    script = r_script(analyze(EVENTS.assign(event=EVENTS.event * (EVENTS.arm == 0)), TIMES))
    (tmp_path / "check.R").write_text(script)
    done = subprocess.run(["Rscript", "check.R"], cwd=tmp_path, capture_output=True, text=True)
    assert "has no events" in script
    assert (done.returncode, done.stdout) == (1, "")
    assert "nothing to check" in done.stderr


@needs_r
@pytest.mark.parametrize("primary", [None, "mmrm_by_arm"])
def test_nlme_agrees_on_the_mixed_model(primary, tmp_path):
    visits = {"column": "week", "values": [2, 4, 8], "primary": "average"}
    plan = replace(REPEATED, covariates=["base", "bmi"], visits=visits, primary=primary)
    theirs = run_in_r(analyze(VISITS, plan), tmp_path)[0][0]
    ours = analyze(VISITS, replace(plan, variance="model")).primary
    assert_allclose(theirs[:2], [ours.estimate, ours.se], atol=1e-4 * ours.se)


@needs_r
def test_r_script_says_where_it_differs(tmp_path):
    frame = make_trial(gaps=0)
    frame.loc[[0, 2, 4], "lab"] = np.nan
    results = run(frame, primary="lin_mim")
    assert "EXPECT A DIFFERENCE" in r_script(results)
    assert "not identified" in run_in_r(results, tmp_path)[1].stderr


@needs_r
def test_r_script_says_what_it_cannot_check(tmp_path):
    results = run(UNEQUAL, primary="adaptive_mim")
    assert "CANNOT check" in r_script(results)
    assert run_in_r(results, tmp_path)[0][0, 0] == pytest.approx(results["fisher_mim"].estimate)


@needs_r
def test_odd_names_stay_comments_in_r(tmp_path):
    frame, plan = odd_trial()
    frame[plan.treatment] = frame[plan.treatment].replace("=1+1", "x\nstop('ran')")
    assert_r_agrees(analyze(frame, plan), tmp_path)


def test_python_script_redoes_the_analysis(tmp_path, monkeypatch):
    frame, plan = odd_trial()
    monkeypatch.chdir(tmp_path)
    frame.to_csv("it's.csv", index=False)
    results = analyze(read_table("it's.csv"), plan)
    (tmp_path / "redo.py").write_text(python_script(results), encoding="utf-8")
    redone = runpy.run_path("redo.py")["results"]
    assert redone.plan == plan
    assert_allclose(numbers(redone), numbers(results), rtol=0)


@needs_r
@pytest.mark.parametrize("pooling", [{"pool_strata_smaller_than": 12}, {"pool_strata_below": 5}])
def test_a_subgroup_pools_its_own_strata(pooling, tmp_path):
    rng, keys = np.random.default_rng(2), {"primary": "fisher_mim", **pooling}
    frame = make_trial().assign(
        site=rng.choice([*"ABCDEFGHIJKL"], 240), sex=rng.choice([*"FM"], 240)
    )
    results = run(frame, subgroups=["sex"], **keys)
    alone = run(frame[frame.sex == "F"], **keys)
    assert alone.trial.pooled > results.trial.pooled
    women = diagnostics.effects_by_subgroup(results).iloc[0]
    assert_allclose([women.estimate, women.se], [alone.primary.estimate, alone.primary.se])
    printed = run_in_r(results, tmp_path)[1].stdout
    assert float(re.search(r"subgroups, the largest difference is (\S+)", printed)[1]) < 1e-7

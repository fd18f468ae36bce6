"""Ordinary situations that trip other packages. None may give a silent NaN."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from carcore import CarError, Plan, analyze, diagnostics
from carcore.catalog import ESTIMATORS, MODELS, PAPER_18, VARIANCES
from carcore.estimation.effect import Finding
from carcore.estimation.engine import Engine
from tests.support import PLAN, make_trial, numbers, run, shared_table

COMMON_FISHER = {"fisher_none", "fisher_ccov", "fisher_imp", "fisher_mim"}


def checked(frame, **choices):
    results = run(frame, **choices)
    for each in results.estimates:
        values = np.array([each.estimate, each.se, each.ci_low, each.ci_high, each.p_value])
        assert np.isfinite(values).all() if each.available else np.isnan(values).all()
        assert bool(each.notes) == (each.status != "ok")
    return results


def available(results):
    return {each.estimator for each in results.estimates if each.available}


def notes(results, name):
    return " ".join(results[name].notes)


def with_site(frame, arms):
    return pd.concat(
        [frame, frame.head(len(arms)).assign(site="tiny", arm=arms)], ignore_index=True
    )


@pytest.mark.parametrize(
    ("control", "treated", "named"),
    [
        ("z", "a", "z"),
        (1, 0, "1"),
        (0.0, 1.0, "0"),
        (2, 10, 2),
        (False, True, False),
        ("T", "F", "T"),
        ("NA", "None", "NA"),
    ],
)
def test_arm_labels_of_any_order_or_type(control, treated, named):
    frame = make_trial()
    relabelled = frame.assign(arm=frame.arm.map({"control": control, "treated": treated}))
    assert_allclose(numbers(checked(relabelled, control=named)), numbers(run(frame)))


def test_text_covariate_with_one_level_in_a_stratum():
    frame = make_trial()
    frame.loc[frame.site == "A", "smoker"] = "no"
    assert len(available(checked(frame))) == 20


@pytest.mark.parametrize(
    "extra",
    [
        lambda d: d.site.map({"A": 1.1, "B": 5, "C": 2}),
        lambda d: d.site,
        lambda d: d.age * 2,
        lambda d: 0.1,
        lambda d: np.nan,
    ],
)
def test_covariate_that_adds_nothing(extra):
    """Set by the strata, duplicated, constant, or missing for everyone."""
    frame = make_trial(n=600)
    results = checked(frame.assign(extra=extra), covariates=[*PLAN.covariates, "extra"])
    assert_allclose(numbers(results), numbers(run(frame)), rtol=1e-8)


def test_indicator_with_three_ones_in_one_arm():
    frame = make_trial(gaps=0)
    frame.loc[[0, 2, 4], "lab"] = np.nan
    results = checked(frame)
    assert results["tom_mim"].status == "ok"
    assert results["lin_mim"].status == "caution"
    assert '"lab"' in notes(results, "lin_mim")
    assert "age" not in notes(results, "lin_mim")


def test_covariate_missing_for_a_whole_stratum():
    frame = make_trial(gaps=0)
    frame.loc[frame.site == "B", "lab"] = np.nan
    results = checked(frame)
    assert len(available(results)) == 20
    assert results["tom_mim"].estimate == pytest.approx(results["tom_imp"].estimate)


def test_stratum_with_one_arm():
    results = checked(with_site(make_trial(), ["treated"] * 3))
    assert available(results) == COMMON_FISHER
    assert all('"tiny"' in " ".join(each.notes) for each in results.estimates)
    assert results.primary.estimator == "fisher_mim"
    assert results["fisher_none"].estimate == pytest.approx(
        run(make_trial())["fisher_none"].estimate
    )


@pytest.mark.parametrize("variance", VARIANCES)
def test_stratum_with_one_patient_in_each_arm(variance):
    results = checked(with_site(make_trial(), ["control", "treated"]), variance=variance)
    assert available(results) == {
        name for name in available(run(make_trial())) if "_ss" not in name
    }
    assert 'Too few patients for this fit in stratum "tiny"' in notes(results, "tom_mim_ss")
    assert ("adds no variance" in notes(results, "lin_mim")) == (variance != "robust")


def test_patient_with_leverage_one_adds_nothing_to_ancova():
    frame = make_trial(gaps=0).assign(rare=np.arange(240) == 7)
    results = checked(frame, covariates=[*PLAN.covariates, "rare"])
    without = run(frame.drop(index=7))["fisher_ccov"]
    ours = results["fisher_ccov"]
    assert_allclose([ours.estimate, ours.se, ours.df], [without.estimate, without.se, without.df])


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("outcome", [0, 0.1, 1e9 + 0.1])
def test_constant_outcome(outcome, variance):
    results = checked(make_trial().assign(y=outcome), variance=variance)
    assert not available(results)
    assert "constant" in notes(results, "fisher_mim")


def test_covariate_that_is_the_outcome_or_the_arm():
    frame = make_trial().assign(copy=lambda d: 2 * d.y, dose=lambda d: 5 * (d.arm == "treated"))
    assert available(checked(frame, covariates=["copy"])) == {"fisher_none", "lin_none"}
    results = checked(frame, covariates=["dose"])
    assert results["fisher_ccov"].estimate == pytest.approx(results["fisher_none"].estimate)
    assert '"dose"' in notes(results, "fisher_ccov")


def test_two_residual_degrees_of_freedom_are_needed():
    frame, choices = make_trial(n=8, sites="A"), {"covariates": ["age"], "strata": []}
    assert checked(frame, **choices)["lin_ccov"].available
    assert 'arm "treated"' in notes(checked(frame.head(7), **choices), "lin_ccov")


def test_small_cell_caution_starts_under_five_per_term():
    frame = make_trial(n=60)
    assert checked(frame, covariates=["age"])["tom_ccov_ss"].status == "ok"
    assert 'stratum "A"' in notes(checked(frame.iloc[1:], covariates=["age"]), "tom_ccov_ss")


def test_allocation_cautions():
    frame = make_trial(n=600)
    assert "planned ratio" in notes(
        checked(frame, allocation={"control": 1, "treated": 2}), "lin_mim"
    )
    uneven = frame[~((frame.site == "A") & (frame.arm == "control") & (frame.index > 30))]
    assert "differs between strata" in notes(checked(uneven), "fisher_mim")
    unequal = make_trial(n=600, arms=("control", "treated", "treated"))
    assert "not valid" in notes(checked(unequal, variance="paper"), "fisher_mim")
    assert checked(unequal)["fisher_mim"].status == "ok"


def test_paper_variance_of_specific_fisher_warns_when_effects_differ():
    frame = make_trial(n=900)
    frame["y"] += 6 * (frame.arm == "treated") * (frame.site == "A")
    paper, robust = checked(frame, variance="paper"), checked(frame)
    assert "Effects differ by stratum" in notes(paper, "fisher_mim_ss")
    assert paper["fisher_mim_ss"].se < 0.9 * robust["fisher_mim_ss"].se


def test_patients_without_stratum_arm_or_outcome():
    frame = make_trial()
    frame.loc[:19, "site"], frame.loc[20:22, "arm"], frame.loc[[30, 32, 33], "y"] = None, None, None
    trial = checked(frame).trial
    assert diagnostics.stratum_counts(trial).loc["(not recorded)"].tolist() == [10, 10]
    assert "stratum of their own" in trial.notes[0]
    flow = diagnostics.patient_flow(trial)
    assert flow["All arms"].tolist() == [240, 0, 3, 3, 234]
    assert flow.loc["No outcome"].tolist() == [3, 2, 1]


def test_a_thin_pool_joins_the_smallest_stratum():
    frame = with_site(make_trial().iloc[:-6], ["treated"] * 3)
    counts = diagnostics.stratum_counts(checked(frame, pool_strata_below=5).trial)
    assert counts.sum(axis=1).to_dict() == {"A": 80, "B": 80, "Pooled (2 strata)": 77}


@pytest.mark.parametrize(
    ("data", "plan"),
    [
        (
            "ctn0027.csv",
            Plan(
                "opioid_neg_weeks_1_20",
                "treatment",
                "Methadone",
                ["site_masked"],
                ["age", "ftnd", "has_cocaine_dx"],
            ),
        ),
        (
            "indo_rct.csv",
            Plan(
                "outcome", "rx", strata=["site"], covariates=["age", "risk", "asa"], event="1_yes"
            ),
        ),
    ],
)
def test_real_trials_with_tiny_sites(data, plan):
    results = analyze(shared_table(data), plan)
    assert results.primary.available
    assert not all(each.available for each in results.estimates)
    pooled = analyze(
        shared_table(data),
        replace(plan, pool_strata_below=results.trial.engine.fitter.rank("mim").item() + 3),
    )
    assert all(each.available for each in pooled.estimates)


@settings(max_examples=80)
@given(
    st.integers(0, 10**6),
    st.integers(2, 30),
    st.integers(2, 3),
    st.booleans(),
    st.sampled_from(["drop", "weight", "paper"]),
)
def test_any_tiny_trial_gives_numbers_or_reasons(seed, n, n_arms, binary, mode):
    rng = np.random.default_rng(seed)
    frame = make_trial(seed, n, gaps=rng.random()).assign(
        arm=rng.choice(["control", "b", "c"][:n_arms], n)
    )
    frame["y"] = (1.0 * (rng.random(n) < rng.random()) if binary else frame.y) + np.where(
        rng.random(n) < 0.15, np.nan, 0
    )
    choices = {"variance": mode} if mode == "paper" else {"missing_outcome": mode}
    names = [
        name
        for name in ESTIMATORS
        if ESTIMATORS[name].regression not in MODELS or (binary and "logistic" in name)
    ]
    if seed % 5:  # the trees are slow
        names.remove("learned_mim")
    try:
        results = checked(frame, estimators=names, **choices)
    except CarError:
        return  # one arm only, and the like
    assert len(diagnostics.effects_by_stratum(results)) >= len(results.trial.strata)


@pytest.mark.parametrize("seed", range(12))
def test_ruling_out_slopes_by_stratum_agrees_with_fitting_them(seed):
    """A batch of two is always fitted, and one trial alone may be ruled out first."""
    rng = np.random.default_rng(seed)
    frame = make_trial().sample(int(rng.integers(24, 70)), random_state=seed)
    batch = run(frame).trial.batch
    alone, fitted = Engine(batch), Engine(batch.repeated(2))
    for name in (name for name in PAPER_18 if name.endswith("_ss")):
        ours, theirs = (engine.effects(name)["difference"] for engine in (alone, fitted))
        assert ours.available[0] == theirs.available[0]
        thin = Finding.TOO_FEW_IN_STRATUM
        assert (ours.findings[thin][0] == theirs.findings[thin][0]).all()

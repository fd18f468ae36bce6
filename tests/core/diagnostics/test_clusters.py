"""No diagnostic of a cluster trial takes its patients as independent."""

from dataclasses import replace

import numpy as np
import pytest

from carcore import CarError, analyze, diagnostics
from carcore.estimation.clusters.interaction import correlated_interaction_p
from tests.designs import CLINICS, make_clinics


def run(frame, **choices):
    return analyze(frame, replace(CLINICS, **choices))


def with_gaps_in_whole_clinics(frame):
    lacking = frame.clinic.isin(["C1", "C2", "C3", "C5"])
    frame = frame.assign(beds=frame.beds.mask(lacking), sex=np.arange(len(frame)) % 2)
    return frame.assign(y=frame.y.mask(frame.index % 17 == 0))


def test_copying_every_patient_changes_no_interval_or_test():
    frame = with_gaps_in_whole_clinics(make_clinics())
    choices = {"subgroups": [{"column": "sex"}, {"column": "region"}], "primary": "cluster_imp"}
    once, copied = (run(rows, **choices) for rows in (frame, frame.loc[frame.index.repeat(20)]))
    for table, columns in [
        (diagnostics.effects_by_subgroup, ["ci_low", "p_interaction"]),
        (diagnostics.effects_by_stratum, ["ci_low"]),
        (lambda results: diagnostics.missingness_by_arm(results.trial), ["ci_low"]),
        (lambda results: diagnostics.missingness_predicts_outcome(results.trial), ["ci_low"]),
        (lambda results: diagnostics.randomization_test(results, 50), ["p_value"]),
    ]:
        expected = table(once)[columns]
        assert expected.notna().all(axis=None)
        np.testing.assert_allclose(table(copied)[columns], expected)
    assert copied.primary.notes == once.primary.notes == ()


def test_the_allocation_is_judged_in_clusters():
    frame = make_clinics(sizes=[10] * 24)
    larger_if_treated = frame.loc[frame.index.repeat(np.where(frame.arm == "treated", 3, 1))]
    assert run(larger_if_treated, allocation={"control": 1, "treated": 1}).primary.status == "ok"
    notes = run(frame, allocation={"control": 1, "treated": 9}).primary.notes
    assert "numbers of clusters differ from the planned ratio" in notes[0]


def test_what_needs_independent_patients_is_not_offered():
    frame = make_clinics()
    frame["response"] = (frame.index % 40 == 0).astype(float)
    frame.loc[1:5, "response"] = np.nan
    results = run(frame, outcome="response", benefit="lower", margin=0.1)
    for refused in (
        lambda: diagnostics.score_intervals(results),
        lambda: diagnostics.miettinen_nurminen(results),
        lambda: diagnostics.funnel_limits(results, "treated"),
        lambda: diagnostics.tipping_grid(results, "treated"),
        lambda: diagnostics.tipping_curve(results, "treated", "treated"),
    ):
        with pytest.raises(CarError, match="takes patients as independent"):
            refused()
    conventional = diagnostics.conventional_model(results).iloc[0]
    assert np.isnan(conventional.estimate) and "as independent" in conventional.notes
    assert diagnostics.tipping_points(results).empty
    assert results.judgement(results.primary).evidence.ci_high == results.primary.ci_high


def test_missing_outcomes_get_no_panel_and_are_compared_by_cluster():
    frame = make_clinics(sizes=[40] * 12)
    in_one_clinic = run(frame.assign(y=frame.y.mask(frame.clinic == "C2")))
    assert not diagnostics.has_reference_based(in_one_clinic)
    with pytest.raises(CarError, match="takes patients as independent"):
        diagnostics.reference_based(in_one_clinic)
    assert not diagnostics.dropout_differs(in_one_clinic.trial)
    as_many = (frame.arm == "treated") & (frame.index % 6 == 0)
    assert diagnostics.dropout_differs(run(frame.assign(y=frame.y.mask(as_many))).trial)


def test_a_cluster_level_covariate_of_noise_is_seldom_said_to_help():
    helps = [
        diagnostics.gain_is_clear(run(make_clinics(seed, [150] * 12), covariates=["beds"]))
        for seed in range(12)
    ]
    assert sum(helps) <= 1
    assert diagnostics.gain_is_clear(run(make_clinics(), covariates=["age", "score"]))


def test_an_interaction_within_clusters_is_found_though_the_clusters_differ_widely():
    frame = make_clinics(sizes=[30] * 16)
    rng = np.random.default_rng(1)
    frame["sex"] = frame.index % 2
    frame["y"] += rng.normal(0, 30, 16)[frame.index // 30] + 8 * frame.sex * (
        frame.arm == "treated"
    )
    table = diagnostics.effects_by_subgroup(run(frame, subgroups=[{"column": "sex"}]))
    assert abs(np.diff(table.estimate)[0]) < np.hypot(*table.se)  # as independent, z < 1
    assert table.p_interaction[0] < 0.01


def test_the_test_of_correlated_levels_is_hotellings():
    from scipy.stats import f

    by_cluster = np.random.default_rng(0).normal(size=(10, 3)) + np.array([0, 0.5, 1])
    differences = np.diff(by_cluster)
    mean = differences.mean(0)
    t_squared = 10 * mean @ np.linalg.solve(np.cov(differences.T), mean)
    variance = by_cluster.var(0, ddof=1) / 10
    ours = correlated_interaction_p(
        by_cluster.mean(0), variance, np.full(3, 9.0), np.corrcoef(by_cluster.T)
    )
    assert ours == pytest.approx(f.sf(t_squared * 8 / 18, 2, 8))


def test_a_cluster_without_outcomes_is_still_reallocated():
    frame = make_clinics(sizes=[6] * 8, regions=1)
    results = run(frame.assign(y=frame.y.mask(frame.clinic == "C8")), covariates=[])
    test = diagnostics.rerandomize(results)
    assert test.null.shape == (1, 70) and "each of the 70 ways" in test.method
    sampled = diagnostics.rerandomize(results, replicates=69)
    assert not sampled.is_exact
    assert np.isin(sampled.null.round(8), test.null.round(8)).all()


def test_minimized_clusters_are_not_permuted():
    with pytest.raises(CarError, match="cannot be permuted"):
        diagnostics.randomization_test(run(make_clinics(), design="minimization"))

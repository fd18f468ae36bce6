"""What must hold of the cluster estimators, whatever the data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.clusters import Design
from carcore import CarError, analyze
from carcore.estimation.clusters.engine import ClusterEngine
from tests.designs import CLINICS, make_clinics
from tests.support import PLAN, make_trial, numbers

GAPS = ("none", "ccov", "imp", "mim")


def run(frame, **choices):
    return analyze(frame, replace(CLINICS, **choices))


def test_clusters_of_one_patient_give_ancova():
    frame = make_trial(arms=("control", "low", "high")).assign(own=np.arange(240))
    alone, clustered = analyze(frame, PLAN), analyze(frame, replace(PLAN, cluster="own"))
    for missing in GAPS:
        ours, ancova = clustered.get(f"cluster_{missing}"), alone.get(f"fisher_{missing}")
        assert_allclose([ours.estimate, ours.se, ours.df], [ancova.estimate, ancova.se, ancova.df])
        assert np.isnan(ours.icc)


def test_equal_sizes_make_both_averages_agree():
    frame = make_clinics(sizes=[8] * 16)
    assert_allclose(numbers(run(frame, average_over="clusters")), numbers(run(frame)))


def test_the_cluster_average_is_the_t_test_of_cluster_means():
    from scipy.stats import ttest_ind

    frame = make_clinics()
    means = frame.groupby(["arm", "clinic"]).y.mean()
    test = ttest_ind(means["treated"], means["control"])
    ours = run(frame, strata=[], covariates=[], average_over="clusters").primary
    assert_allclose([ours.estimate / ours.se, ours.df], [test.statistic, test.df])


def test_copying_every_patient_adds_no_precision():
    frame = make_clinics()
    assert_allclose(numbers(run(frame.loc[frame.index.repeat(3)])), numbers(run(frame)))


def test_the_origin_of_the_outcome_and_of_a_covariate_changes_nothing():
    frame = make_clinics()
    moved = frame.assign(y=frame.y + 1e7, beds=frame.beds + 1e9)
    assert_allclose(numbers(run(moved)), numbers(run(frame)), rtol=1e-6)


def test_a_batch_gives_what_each_of_its_trials_gives():
    batch = Design(12, 0.9, False).draw(np.random.default_rng(1), 3, "binary")
    in_pairs = np.arange(12)[batch.cluster[1]] // 2
    stratum = np.stack([batch.stratum[0], in_pairs, batch.stratum[2]])  # one trial is matched
    batch = replace(batch, stratum=stratum, n_strata=6)
    measures = ("difference", "risk_ratio")
    together = ClusterEngine(batch, measures, "clusters").effects("cluster_imp")["risk_ratio"]
    for index in range(3):
        arrays = {name: values[[index]] for name, values in batch._patient_arrays().items()}
        engine = ClusterEngine(replace(batch, **arrays), measures, "clusters")
        alone = engine.effects("cluster_imp")["risk_ratio"]
        for name in ("estimate", "se", "df"):
            assert getattr(together, name)[index] == pytest.approx(getattr(alone, name)[0])


@pytest.mark.parametrize("is_matched", [False, True])
def test_intervals_cover_with_twelve_unequal_clusters(is_matched):
    batch = Design(12, 0.9, is_matched).draw(np.random.default_rng(2), 600, "continuous")
    no_effect = (
        batch.outcome
        + np.random.default_rng(3).normal(size=(600, 12))[np.arange(600)[:, None], batch.cluster]
    )
    arm = np.random.default_rng(4).integers(2, size=(600, 6)).repeat(2, axis=1) ^ np.arange(12) % 2
    batch = replace(batch, outcome=no_effect, arm=np.take_along_axis(arm, batch.cluster, axis=1))
    effect = ClusterEngine(batch, ("difference",), "participants").effects("cluster_imp")
    assert 0.02 < (effect["difference"].p_value() < 0.05).mean() < 0.07


def note_of(results, estimator, measure=None):
    estimate = results.get(estimator, measure=measure)
    assert not estimate.available and np.isnan(estimate.se)
    return estimate.notes[0]


def test_an_arm_of_one_cluster_has_no_result():
    frame = make_clinics()
    frame = frame[(frame.arm == "control") | (frame.clinic == "C2")]
    assert 'Arm "treated" has under two clusters' in note_of(run(frame), "cluster_none")


def test_a_covariate_that_is_the_arm_leaves_no_result():
    frame = make_clinics()
    results = run(frame.assign(beds=np.where(frame.arm == "control", 10, 20)))
    assert "cannot be told apart" in note_of(results, "cluster_imp")
    assert results["cluster_none"].available


def test_a_result_that_one_cluster_carries_is_withheld():
    """Each treated clinic but one is alone in its kind, so only that one is compared."""
    frame = make_clinics(sizes=[10] * 8, regions=1)
    kind = frame.clinic.where(frame.clinic.isin(["C2", "C4", "C6"]), "other")
    results = run(frame.assign(kind=kind), covariates=["kind"])
    assert "rests on one cluster" in note_of(results, "cluster_imp")


def test_a_constant_outcome_has_no_standard_error():
    frame = make_clinics()
    exact = frame.assign(y=0.1 * frame.age + 3)
    assert "No standard error" in note_of(run(exact), "cluster_imp")
    constant = frame.assign(y=0.1)
    assert "No standard error" in note_of(run(constant, outcome_type="continuous"), "cluster_none")


def test_an_arm_without_events_has_a_difference_and_no_ratio():
    frame = make_clinics()
    results = run(
        frame.assign(response=frame.response * (frame.arm == "treated")), outcome="response"
    )
    assert "does not exist" in note_of(results, "cluster_none", "risk_ratio")
    assert "0 patients with the event, in 0 of its 12 clusters" in results["cluster_none"].notes[0]


def test_few_degrees_of_freedom_draw_a_caution():
    few = run(make_clinics(sizes=[6, 6, 6, 6, 6, 90], regions=1), covariates=[]).primary
    assert few.df < 4 and "A few clusters decide" in few.notes[0]
    enough = run(make_clinics(sizes=[6] * 6, regions=1), covariates=[]).primary
    assert enough.df == pytest.approx(4) and enough.status == "ok"


def test_a_small_arm_beside_a_larger_one_draws_a_caution():
    def notes(n_clinics):
        frame = make_clinics(sizes=[6] * n_clinics, regions=1, arms=("control", "b", "b"))
        return " ".join(run(frame, covariates=[]).primary.notes)

    assert 'Arm "control" has few clusters' in notes(21)
    assert not notes(24)


def test_pairs_that_lose_a_patient_give_the_paired_t_test_of_the_others():
    frame = make_trial(n=100).assign(pair=np.arange(100) // 2)
    frame.loc[[0, 3, 8], "y"] = np.nan
    plan = replace(PLAN, strata=["pair"], covariates=[])
    primary = analyze(frame, plan).primary
    whole = frame.pivot(index="pair", columns="arm", values="y").dropna()
    assert primary.p_value == pytest.approx(stats.ttest_rel(whole.treated, whole.control).pvalue)
    assert "whose partner has no outcome" in primary.notes[0]
    with pytest.raises(CarError, match="like an id"):
        analyze(frame.assign(pair=np.maximum(frame.index, 1)), plan)

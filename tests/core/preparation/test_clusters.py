"""Reading what was randomized, and noticing when a plan leaves it out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from carcore import CarError, Plan, analyze, diagnostics, prepare, read_table
from carcore.outcomes import could_take
from tests.designs import CLINICS, cluster_plan, make_clinics, table_of
from tests.support import WEEK_24, numbers, shared

UNDECLARED = replace(CLINICS, cluster=None)


def changed(frame, row, **cells):
    frame = frame.copy()
    for column, value in cells.items():
        frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"clinic": None}, r'"clinic" is blank in row \d'),
        ({"arm": "treated"}, r'Cluster "C1" has both "control" \(row \d\) and "treated"'),
        ({"region": "R2"}, r'Cluster "C1" has both "R1" .* "R2" .* within one stratum'),
    ],
)
def test_a_cluster_that_cannot_have_been_randomized_is_refused(cells, message):
    with pytest.raises(CarError, match=message):
        prepare(changed(make_clinics(), 2, y=np.nan, **cells), CLINICS)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"outcome_type": "count"}, "only for a continuous or a binary outcome.*who had any event"),
        ({"status": "response"}, "this is a time to an event"),
        ({"outcome": "smoking", "covariates": [], "order": ["never", "former", "current"]}, "Cut"),
        ({"visits": {"columns": ["y", "age"]}, "covariates": []}, "Choose one visit"),
        ({"missing_outcome": "weight"}, "can only be left out"),
        ({"intercurrent": {"strategy": "jump_to_reference"}}, "no strategy for intercurrent"),
        ({"variance": "paper"}, "takes patients as independent"),
        ({"primary": "fisher_mim"}, '"fisher_mim" takes patients as independent'),
        ({"estimators": ["lasso_mim"]}, '"lasso_mim" takes patients as independent'),
        ({"covariates": ["clinic"]}, "Give it one role"),
        ({"cluster": True}, "the name of a column, or false"),
        ({"cluster": False, "primary": "cluster_mim"}, "is for a cluster trial"),
        ({"cluster": None, "average_over": "clusters"}, "name what was randomized"),
    ],
)
def test_what_would_take_patients_as_independent_is_refused(choices, message):
    with pytest.raises(CarError, match=message):
        analyze(make_clinics(), replace(CLINICS, **choices))


def test_a_plan_offers_cluster_estimators_or_the_others():
    keys = CLINICS.to_dict()
    assert could_take(keys, "cluster_mim") and not could_take(keys, "fisher_mim")
    assert not could_take(keys | {"cluster": False}, "cluster_mim")


def test_a_secondary_count_fails_alone():
    endpoints = [{"outcome": "response"}, {"name": "n", "outcome": "beds", "outcome_type": "count"}]
    results = analyze(make_clinics(), replace(CLINICS, covariates=["age"], endpoints=endpoints))
    assert results.endpoints["response"].primary.clusters == 24
    assert "only for a continuous or a binary" in results.failed_endpoints["n"]


def test_a_cluster_level_value_is_copied_even_from_a_patient_without_an_outcome():
    whole = changed(make_clinics(), 0, y=np.nan)
    is_blank = (whole.clinic == "C1") & (whole.index > 0)
    sparse = whole.assign(beds=whole.beds.mask(is_blank), region=whole.region.mask(is_blank))
    results = analyze(sparse, CLINICS)
    np.testing.assert_allclose(numbers(results), numbers(analyze(whole, CLINICS)))
    assert f'"beds" never varies within a cluster, so {is_blank.sum()} blanks' in " ".join(
        results.notes
    )


def test_a_tick_that_some_patients_have_is_not_copied_to_the_rest():
    frame = make_clinics()
    frame["ticked"] = np.where(frame.age > 60, "Yes", None)
    trial = prepare(frame, replace(CLINICS, covariates=["ticked"]))
    assert trial.batch.gaps.sum() == (frame.age <= 60).sum()


def test_clusters_are_counted_from_allocation_to_analysis():
    frame = make_clinics().assign(eligible=lambda frame: frame.clinic != "C1")
    frame.loc[frame.clinic == "C2", "y"] = np.nan
    plan = replace(CLINICS, filters={"eligible": [True]}, subject="id")
    trial = prepare(frame.assign(id=frame.index), plan)
    counts = diagnostics.cluster_counts(trial)
    assert counts[["randomized", "in_population", "analysed"]].to_numpy().tolist() == [
        [12, 11, 11],
        [12, 12, 11],
    ]
    analysed = frame[frame.eligible & frame.y.notna()]
    ours = diagnostics.cluster_outcomes(trial).set_index("cluster")
    expected = analysed.groupby("clinic").y.agg(["size", "mean"]).loc[ours.index]
    np.testing.assert_allclose(ours[["n", "mean"]], expected)
    assert counts.largest.tolist() == ours.groupby("arm").n.max().tolist()


def test_too_many_clusters_for_their_terms_are_refused():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(2000, 121))).add_prefix("x")
    frame = frame.assign(arm=frame.index % 2, home=frame.index)
    with pytest.raises(CarError, match="over the limit"):
        prepare(
            frame, Plan("x0", "arm", "0", covariates=list(frame.columns[1:121]), cluster="home")
        )


@pytest.mark.parametrize(
    "name", ["synthetic_clusters", "synthetic_clusters_small", "achievement_awards", "ppact"]
)
def test_every_cluster_file_is_noticed(name):
    plan = cluster_plan(name)
    results = analyze(table_of(name), replace(plan, cluster=None, estimators=["fisher_none"]))
    (guess,) = results.trial.guesses
    assert guess.part == "treatments"
    assert [answer["cluster"] for answer in guess.answers.values()] == [plan.cluster, False]
    assert guess.caution in results.primary.notes


@pytest.mark.parametrize(
    ("file", "plan"),
    [
        ("trials/opt.csv", Plan("Birthweight", "Group", "C", ["Clinic"])),
        ("trials/indo_rct.csv", Plan("age", "rx", "0_placebo", ["site"])),
        ("trials/peru_iron.csv", Plan("gradesq34", "treatment", "Placebo", ["class_level"])),
        ("trials/actg175.csv", Plan("cd420", "treat", "0", ["strat"])),
        ("formats/adsl.xpt", Plan("AGE", "TRT01P", "Placebo")),
        ("formats/adadas.dsjc", Plan("CHG", "TRTP", "Placebo", filters=WEEK_24)),
    ],
)
def test_no_individually_randomized_trial_is(file, plan):
    doubts = prepare(read_table(shared(file)), plan).doubts
    assert not any("one arm only" in doubt.caution for doubt in doubts)


def test_each_answer_settles_it_and_survives_saving():
    frame = make_clinics()
    plan = replace(UNDECLARED, strata=["clinic"], covariates=["age"])
    (guess,) = prepare(frame, plan).guesses
    for answer in guess.answers.values():
        answered = Plan.from_json(replace(plan, **answer).to_json())
        assert not prepare(frame, answered).doubts


def test_a_missing_code_does_not_hide_the_clusters():
    frame = make_clinics().drop(columns="beds")
    frame.loc[::25, "clinic"] = "unknown"
    plan = replace(UNDECLARED, covariates=[])
    assert not prepare(frame, plan).guesses
    assert prepare(frame, replace(plan, missing_codes={"clinic": ["unknown"]})).guesses

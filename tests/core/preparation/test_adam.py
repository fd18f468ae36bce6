"""The proposal for an ADaM file, on files as they are really built."""

import numpy as np
import pytest

from carcore import Plan, analyze, read_table
from carcore.preparation import (
    Selection,
    adam_choices,
    adam_parameters,
    adam_plan,
    adam_remarks,
    adam_visits,
    many_dropouts,
    unknown_derivations,
)
from carcore.reading.frames import as_table
from tests.cases import question_data
from tests.support import shared


def rows_of(frame):
    return Selection(as_table(frame, Plan("y", "arm").reading))


def proposed(rows, visit="Week 24", **options):
    keys = adam_plan(rows, next(iter(adam_parameters(rows))), visit, **options)
    return analyze(rows.table, Plan.from_dict(keys))


def test_an_average_of_readings_counts_as_observed():
    results = proposed(Selection(question_data("adam-averaged-readings")))
    assert (results.primary.n, results.trial.flow.imputed.sum()) == (80, 0)
    assert results.primary.estimate == pytest.approx(-5.0325, abs=5e-5)
    assert not results.trial.warnings


def test_the_population_flag_is_judged_on_the_whole_file():
    results = proposed(Selection(question_data("adam-population-flag")))
    flow = results.trial.flow
    assert (flow.allocated.sum(), flow.in_population.sum(), flow.no_outcome.sum()) == (80, 68, 0)
    assert results.primary.estimate == pytest.approx(-5.6896, abs=5e-5)


def test_a_follow_up_visit_does_not_become_primary():
    rows = Selection(question_data("adam-follow-up-visit"))
    assert adam_visits(rows, "SYSBP")[-1] == "Week 24"
    for all_visits in (False, True):
        estimate = proposed(rows, all_visits=all_visits).primary.estimate
        assert estimate == pytest.approx(-5.9476, abs=5e-5)


def test_an_unknown_derivation_is_asked_about():
    frame = question_data("adam-averaged-readings").frame
    rows = rows_of(frame.assign(DTYPE=frame.DTYPE.replace("AVERAGE", "MEDIAN")))
    assert unknown_derivations(rows, "SYSBP", "Week 24") == ["MEDIAN"]
    assert proposed(rows).primary.n == 50
    assert proposed(rows, observed=("MEDIAN",)).primary.n == 80


def test_a_time_point_is_offered_and_a_parameter_without_values_is_not():
    frame = question_data("adam-follow-up-visit").frame
    stacked = frame.loc[np.tile(frame.index, 3)].reset_index(drop=True)
    part = np.repeat([0, 1, 2], len(frame))
    stacked["ATPT"] = np.where(part == 1, "Standing", "Lying")
    stacked["BASETYPE"] = "Last " + stacked["ATPT"]
    stacked.loc[part == 1, "CHG"] *= 2
    stacked.loc[part == 2, ["PARAMCD", "AVAL"]] = ["INTERP", np.nan]
    rows = rows_of(stacked)
    assert list(adam_parameters(rows)) == ["SYSBP"]
    assert adam_choices(rows, "SYSBP", "Week 24") == {"ATPT": ["Lying", "Standing"]}
    standing = proposed(rows, chosen={"ATPT": "Standing"}).primary
    assert standing.estimate == pytest.approx(2 * -5.9476, abs=1e-4)


def test_the_actual_treatment_and_further_periods_are_pointed_out():
    frame = question_data("adam-follow-up-visit").frame
    rows = rows_of(frame.rename(columns={"TRTP": "TRTA"}).assign(TRT02A="Drug"))
    received, periods = adam_remarks(rows, adam_plan(rows, "SYSBP", "Week 24"))
    assert "that patients received" in received
    assert "several treatment periods" in periods
    assert "that patients received" in proposed(rows).trial.warnings[0]
    assert not adam_remarks(rows_of(frame), adam_plan(rows_of(frame), "SYSBP", "Week 24"))


def test_many_dropouts_call_for_the_mixed_model():
    rows = Selection(read_table(shared("formats/adadas.dsjc")))
    assert "for 155 patients" in many_dropouts(rows, adam_plan(rows, "ACTOT", "Week 24"))
    results = proposed(rows, all_visits=True)
    assert (results.primary.visit, results.primary_estimator) == ("Week 24", "mmrm_mim")
    assert results.trial.randomized.sum() == 254
    complete = Selection(question_data("adam-follow-up-visit"))
    assert many_dropouts(complete, adam_plan(complete, "SYSBP", "Week 24")) is None

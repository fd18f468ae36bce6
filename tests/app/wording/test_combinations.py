"""Sentences and counts where features meet."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from carapp.examples import EXAMPLES
from carapp.outcomes import scale_of
from carapp.report import exports
from carapp.report.content import build_report
from carapp.report.displays import displays
from carapp.wording import tables
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results import endpoints, findings, tipping
from carapp.wording.results.provenance import Provenance
from carapp.wording.trial import patients
from carapp.wording.trial.question import outcome_source, question_of
from carapp.workspace import Workspace
from carcore import CarError, analyze, diagnostics, prepare
from carcore.catalog import ESTIMATORS
from carcore.outcomes import could_take
from tests.support import (
    COUNTS,
    EVENTS,
    PLAN,
    REPEATED,
    TIMES,
    VISITS,
    as_binary,
    make_trial,
    redcap_trial,
    run,
)


def test_with_responders_the_benefit_is_about_the_event_and_says_so():
    results = run(make_trial(), responder={"at_most": make_trial().y.median()}, benefit="lower")
    assert results.primary.ci_high < 0
    assert "favours treated" in findings.interpretation(results, results.primary)
    assert "where a lower risk of the event is better" in question_of(results.trial).measure
    assert "fewer responders count as better" in " ".join(results.notes)


@pytest.mark.parametrize(("side", "for_events"), [("at_most", "higher"), ("at_least", "lower")])
def test_a_cut_keeps_the_direction_that_the_user_meant(side, for_events):
    work = Workspace()
    work.open_example("opt")
    assert work.draft["benefit"] == "lower"
    work.choose("responder", {side: 2.0})
    work.choose("responder", {side: 2.5})
    assert work.draft["benefit"] == for_events
    work.choose("responder", None)
    assert work.draft["benefit"] == "lower"


def test_a_hazard_ratios_margin_is_explained_in_time():
    plan = replace(TIMES, benefit="higher", margin=1.3)
    for paragraphs in (methods.as_planned(plan), methods.as_run(analyze(EVENTS, plan))):
        assert "where a longer time is better" in " ".join(paragraphs)


def opt(**changes):
    return analyze(EXAMPLES["opt"].table(), replace(EXAMPLES["opt"].plan, **changes))


def test_a_secondary_margin_is_named_wherever_it_changes_the_test():
    preterm = {"outcome": "Preterm birth", "event": "Yes", "benefit": "lower", "margin": 0.1}
    results = opt(endpoints=[preterm])
    own = results.endpoints["Preterm birth"].primary
    assert own.p_adjusted < 0.001 < 0.05 < own.p_value
    assert "For Preterm birth the test in it is of non-inferiority" in endpoints.caption(results)
    assert endpoints.remarks(results)[0].startswith("Preterm birth. Non-inferior:")
    assert "margin of 10 percentage points" in methods.as_run(results)[-1]
    assert "margin of 10 percentage points" in methods.as_planned(results.plan)[-1]


def test_an_endpoints_own_population_and_methods_are_stated():
    own = {
        "outcome": "Birth weight (g)",
        "filters": {"Clinic": ["KY"]},
        "missing_outcome": "weight",
    }
    results = opt(endpoints=[own])
    said = "Population: patients for whom Clinic is KY. That is 211 of the 823"
    assert said in endpoints.remarks(results)[0]
    assert said in methods.as_run(results)[-1]
    assert "weighted by the inverse probability" in methods.as_planned(results.plan)[-1]


def test_rows_of_the_endpoint_table_name_their_cut_and_their_horizon():
    more = [
        {"outcome": "count", "responder": {"at_least": 2}},
        {"outcome": "months", "status": "event", "horizon": 18, "measure": "rmst_difference"},
    ]
    rows = endpoints.table(analyze(EVENTS, replace(TIMES, endpoints=more))).rows
    assert "count being at least 2" in rows[3][0]
    assert "event-free time up to time 18" in rows[6][3]
    assert endpoints.table(opt()).rows[6][0] == "Preterm birth"


def test_complete_cases_are_counted_as_such_in_endpoints_and_subgroups():
    frame = make_trial()
    results = run(frame, primary="fisher_cc", subgroups=["site"], endpoints=[{"outcome": "age"}])
    n = frame.dropna().arm.value_counts()
    counts = [(row[1], row[3]) for row in endpoints.table(results).rows[1:3]]
    assert counts == [("120", str(n.control)), ("120", str(n.treated))]
    table = diagnostics.effects_by_subgroup(results)
    assert (table.n_arm.sum(), table.n_control.sum(), table.n.sum()) == (
        n.treated,
        n.control,
        n.sum(),
    )


def test_the_endpoint_table_counts_the_imputed_outcomes_that_were_analysed():
    frame = make_trial().assign(DTYPE=["LOCF", None, None] * 80, other=range(240))
    results = run(frame, endpoints=[{"outcome": "other"}])
    table = endpoints.table(results)
    control = dict(zip(table.header, table.rows[1], strict=True))
    assert (control["Observed n"], control["Analysed"]) == ("80", "120")


def test_an_analysis_of_completers_is_compared_with_its_own_benchmark():
    results = analyze(VISITS, replace(REPEATED, primary="fisher_mim"))
    (plain,) = results.strata_only
    assert plain.estimator in ("fisher_none", "lin_none")
    assert results.primary.variance_reduction == pytest.approx(
        1 - (results.primary.se / plain.se) ** 2
    )
    mixed = scale_of(results).of_estimate(results["mmrm_mim"])
    assert f"other visits too, the difference is {mixed}" in findings.agreement(
        results, results.primary
    )


def test_with_visits_only_analysed_patients_are_counted():
    last, covariates = VISITS[VISITS.week == VISITS.week.max()], list(REPEATED.covariates)
    complete = analyze(VISITS, replace(REPEATED, primary="lin_cc"))
    n = len(last.dropna(subset=["y", *covariates]))
    assert f"rests on the {n} with the main outcome and every" in patients.only_completers(complete)
    lost = VISITS.assign(y=VISITS.y.mask(VISITS.id.isin(VISITS.id.unique()[:60])))
    with_gap = lost[lost.y.notna() & lost[covariates].isna().any(axis=1)].id.nunique()
    assert f"kept the {with_gap} patients" in patients.kept_despite_gaps(analyze(lost, REPEATED))


@pytest.mark.parametrize(
    ("primary", "named", "source"),
    [
        ("early", "mean early,", 'is the column "early"'),
        ("average", "mean early and y (averaged),", '"early" and the column "y" (averaged)'),
    ],
)
def test_a_wide_file_names_the_visit_that_is_primary(primary, named, source):
    frame = make_trial().assign(early=make_trial(1).y)
    results = run(frame, visits={"columns": ["early", "y"], "primary": primary})
    assert source in outcome_source(results.trial)
    assert named in methods.as_run(results)[0]
    assert named.removesuffix(",") + "." in methods.as_planned(results.plan)[5]


def test_a_ratios_benchmark_is_among_the_estimates():
    frame = as_binary(make_trial())
    ratio = run(frame, event="Yes", measure="risk_ratio")
    assert ratio["logistic_none"].estimate == ratio.strata_only[0].estimate
    assert "logistic_none" not in set(run(frame, event="Yes").to_frame().estimator)


@pytest.mark.parametrize(
    ("frame", "plan"),
    [
        (make_trial(), PLAN),
        (as_binary(make_trial()), replace(PLAN, outcome_type="binary", event="Yes")),
        (EVENTS, TIMES),
        (EVENTS, replace(TIMES, horizon=18)),
        (EVENTS, COUNTS),
        (VISITS, REPEATED),
    ],
)
def test_without_data_the_same_estimators_are_allowed_as_with_them(frame, plan):
    plan = replace(plan, outcome_type=plan.kind or "continuous")
    outcome = prepare(frame, plan).outcome
    allowed = [name for name in ESTIMATORS if could_take(plan.to_dict(), name)]
    assert allowed == [name for name in ESTIMATORS if outcome.takes(name)]


def test_a_plan_whose_estimator_cannot_serve_it_gets_no_paragraphs():
    with pytest.raises(CarError, match='"logrank_mim" does not serve'):
        methods.as_planned(replace(PLAN, primary="logrank_mim"))


def test_subgroups_follow_a_numeric_twin():
    frame = make_trial().assign(AGEGR1N=[1, 2, 3] * 80, AGEGR1=["<65", "65-80", ">80"] * 80)
    table = diagnostics.effects_by_subgroup(run(frame, primary="fisher_mim", subgroups=["AGEGR1"]))
    assert table.level.tolist() == ["<65", "65-80", ">80"]
    assert table.estimate[0] == pytest.approx(run(frame[frame.AGEGR1N == 1])["fisher_mim"].estimate)


def test_single_figures_can_be_told_apart():
    frame = make_trial(arms=("control", "a", "b"))
    results = run(frame.assign(y=frame.y.mask(frame.index % 7 == 0)))
    titles = [each.title for each in displays(build_report(results, Provenance()))]
    figures = [title.split(". ", 1)[1] for title in titles if title.startswith("Figure")]
    assert len(set(figures)) == len(figures)


def test_a_population_chosen_inside_the_join_is_named():
    frame, plan = redcap_trial()
    frame["sex"] = np.where(frame.arm.isna(), None, np.where(frame.record_id % 2, "F", "M"))
    assert "all 254 patients randomized" in patients.population(prepare(frame, plan))
    women = replace(plan.baseline, filters={**plan.baseline.filters, "sex": ["F"]})
    said = patients.who_was_analysed(prepare(frame, replace(plan, baseline=women)))
    assert said.startswith("Population: the 127 patients for whom sex is F.")
    assert "no arm recorded" not in said


def test_an_outcome_without_a_visit_is_pointed_out():
    row = VISITS.y.first_valid_index()
    trial = prepare(VISITS.assign(week=VISITS.week.mask(VISITS.index == row)), REPEATED)
    assert "has a value but no visit in 1 row" in " ".join(trial.warnings)


def test_the_tipping_point_of_an_average_is_about_the_missed_visits():
    results = analyze(VISITS, replace(REPEATED, visits={"column": "week", "primary": "average"}))
    assert "outcome of the missed visits of" in tipping.nearest(results)


def test_an_arms_name_is_no_formula_in_a_heading():
    assert exports.to_csv(pd.DataFrame({"=1+1": ["@a"]})) == "'=1+1\n'@a\n"


def test_intervals_cut_at_the_same_bounds_are_not_the_same_result():
    one = replace(run(make_trial()).primary, ci_low=-1.0, estimate=0.0, ci_high=1.0)
    assert not one.same_as(replace(one, estimate=0.16))


def test_without_a_ratio_the_difference_is_given_and_no_estimate_is_claimed():
    frame = make_trial()
    frame["y"] = 1 * ((frame.arm == "control") & (frame.index % 5 == 0))
    results = run(frame, measure="risk_ratio")
    assert not results.primary.available
    assert "effect could not be estimated" in methods.as_run(results)[0]
    assert tables.other_measures(results, results.main).rows[0][3].startswith("−")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_tipping_point_from_no_difference_names_the_side(sign):
    frame = make_trial(n=120)
    effect = run(frame).primary
    frame["y"] -= (frame.arm == "treated") * (effect.estimate - sign * effect.se)
    results = run(frame.assign(y=frame.y.mask(frame.index % 7 == 0)))
    assert not results.primary.excludes_null
    for point in tipping.points(results):
        curve = diagnostics.tipping_curve(results, "treated", point["shifted_arm"])
        there = np.interp(point["shift"], curve["shift"], curve.estimate)
        assert f"to lie {'above' if there > 0 else 'below'} zero" in tipping.sentence(
            results, point
        )

"""The mixed model, against nlme and clubSandwich, and against the analysis of one visit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carcore import CarError, Plan, analyze, diagnostics, prepare, read_table
from carcore.catalog import THE_20
from carcore.preparation import in_visit_order
from tests.support import REFERENCE, REPEATED, VISITS, shared

ROWS = pd.read_csv(REFERENCE / "repeated_measures.csv", dtype={"visit": str}).groupby(
    ["data", "analysis"]
)
WEEKS = sorted(set(VISITS.week))
WIDE = (
    VISITS.drop(columns=["y", "week", "visit"])
    .drop_duplicates("id")
    .join(VISITS.pivot(index="id", columns="week", values="y").add_prefix("y"), on="id")
)
COLUMNS = [f"y{week}" for week in WEEKS]
IN_COLUMNS = replace(REPEATED, outcome=COLUMNS[-1], visits={"columns": COLUMNS})


def reference_trial(data, analysis):
    if data == "synthetic_visits":
        apart = VISITS.week == np.where(VISITS.id % 2, 2, 4)
        return VISITS.assign(y=VISITS.y.mask(apart & (analysis == "mmrm_apart"))), REPEATED, None
    table, adsl = (read_table(shared(f"formats/{name}")) for name in ("adadas.dsjc", "adsl.xpt"))
    plan = Plan(
        "CHG",
        "TRTP",
        strata=["SITEGR1"],
        covariates=["BASE", "AGE", "SEX", "BMIBL"] if analysis == "mmrm" else ["BASE"],
        subject="USUBJID",
        filters={"PARAMCD": ["ACTOT"], "EFFFL": ["Y"], "ANL01FL": ["Y"], "DTYPE": [""]},
        baseline={"file": "adsl.xpt", "columns": ["BMIBL"]},
        visits={"column": "AVISITN", "values": [8, 16, 24]},
    )
    return table, plan, adsl


@pytest.mark.parametrize(
    ("data", "analysis"), [key for key in ROWS.groups if key[1] != "locf_week24"]
)
def test_reference(data, analysis):
    frame, plan, baseline = reference_trial(data, analysis)
    both = {
        rule: analyze(frame, replace(plan, variance=rule), baseline) for rule in ("robust", "model")
    }
    for row in ROWS.get_group((data, analysis)).itertuples():
        name = f"mmrm_{row.regressors}"
        for rule, se, df in (
            ("robust", row.se_cr2, row.df_cr2),
            ("model", row.se_model, row.df_model),
        ):
            if row.quantity == "effect":
                found = both[rule].get(name, row.arm, visit=row.visit)
                ours = found.estimate, found.se, found.df
            else:
                means = diagnostics.means_by_visit(both[rule], name).set_index(["arm", "visit"])
                ours = tuple(means.loc[(row.arm, row.visit), ["mean", "se", "df"]])
            assert_allclose(ours[:2], [row.estimate, se], atol=1e-5 * se, rtol=0)
            assert ours[2] == pytest.approx(df, rel=1e-4)


def test_the_pilots_published_table():
    table, plan, adsl = reference_trial("adadas", "locf_week24")
    filters = {**plan.filters, "DTYPE": ["", "LOCF"]}
    results = analyze(table, replace(plan, filters=filters, variance="model"), adsl)
    for row in ROWS.get_group(("adadas", "locf_week24")).query("quantity == 'effect'").itertuples():
        ours = results.get("mmrm_ccov", row.arm)
        assert_allclose([ours.estimate, ours.se], [row.estimate, row.se_model], rtol=1e-5)
    assert "already imputed" in results.notes[0]
    assert diagnostics.dropout_by_visit(results.trial).observed.sum() == 539


def one_visit(frame, column):
    return analyze(frame, replace(IN_COLUMNS, outcome=column, visits=None))


def test_with_complete_outcomes_each_visit_is_ancova():
    complete = WIDE.dropna(subset=COLUMNS)
    results = analyze(complete, IN_COLUMNS)
    for column in COLUMNS:
        ours, theirs = (
            results.get("mmrm_mim", visit=column),
            one_visit(complete, column)["fisher_mim"],
        )
        assert_allclose(
            [ours.estimate, ours.se, ours.df], [theirs.estimate, theirs.se, theirs.df], rtol=1e-9
        )


def test_long_and_wide_agree_and_the_20_are_the_completers():
    long, wide = analyze(VISITS.sample(frac=1, random_state=0), REPEATED), analyze(WIDE, IN_COLUMNS)
    assert_allclose(long.to_frame().se, wide.to_frame().se, rtol=1e-7)
    assert (long.primary.estimator[:4], long.primary.visit, long.primary.n) == (
        "mmrm",
        str(WEEKS[-1]),
        235,
    )
    assert long.to_frame().primary.sum() == 1
    completers = one_visit(WIDE, COLUMNS[-1])
    assert_allclose([wide[name].se for name in THE_20], [completers[name].se for name in THE_20])
    flow = diagnostics.consort_flow(long.trial)["All arms"]
    assert (flow["Randomized"], flow["Analysed"]) == (240, 235)


def test_visits_in_words_go_by_their_number_and_the_average_can_lead():
    plan = replace(REPEATED, visits={"column": "visit", "primary": "average"})
    results = analyze(VISITS, plan)
    assert results.trial.outcome.visits == tuple(f"Week {week}" for week in WEEKS)
    each = [
        results.get(results.primary_estimator, visit=visit).estimate
        for visit in results.trial.outcome.visits
    ]
    assert results.primary.estimate == pytest.approx(np.mean(each))


def test_with_monotone_dropout_the_tipping_point_moves_the_estimate_as_imputation_does():
    frame = WIDE.dropna(subset=COLUMNS[:1])
    plan = replace(IN_COLUMNS, covariates=["base"], visits={"columns": [COLUMNS[0], COLUMNS[-1]]})
    results = analyze(frame, plan)
    row = diagnostics.tipping_points(results).iloc[0]
    curve = diagnostics.tipping_curve(results, "T", row.shifted_arm)
    missed = 1.0 * (frame[COLUMNS[-1]].isna() & (frame.arm == row.shifted_arm))
    kappa = analyze(frame.assign(x=missed), Plan("x", "arm", "C", ["site"], ["base"]))[
        "fisher_ccov"
    ].estimate
    assert np.polyfit(curve["shift"], curve.estimate, 1)[0] == pytest.approx(kappa)
    ends = [np.interp(row["shift"], curve["shift"], curve[end]) for end in ("ci_low", "ci_high")]
    assert np.abs(ends).min() < 1e-3


def test_a_thin_visit_is_named_and_stops_nothing_else():
    results = analyze(VISITS[(VISITS.week != 4) | (VISITS.id < 9)], REPEATED)
    assert 'thinnest visit is "4"' in results.primary.notes[0]
    assert not results.primary.available
    assert results["fisher_mim"].available


def test_different_covariances_are_cautioned():
    noise = np.random.default_rng(0).normal(0, 15, len(VISITS)) * (VISITS.arm == "T")
    assert "clearly differ" in " ".join(
        analyze(VISITS.assign(y=VISITS.y + noise), REPEATED).primary.notes
    )
    assert analyze(VISITS, REPEATED)["mmrm_imp"].status == "ok"


def test_means_are_not_identified_if_a_gap_is_seen_only_among_dropouts():
    assert "means are not identified" in analyze(VISITS, REPEATED)["mmrm_mim"].notes[0]


def test_an_empty_visit_is_dropped_with_a_note():
    results = analyze(VISITS, replace(REPEATED, visits={"column": "week", "values": [2, 4, 99]}))
    assert (results.primary.visit, results.primary.status) == ("4", "caution")
    assert results.trial.notes[0].startswith('No patient has an outcome at "99"')


@pytest.mark.parametrize(
    ("frame", "choices", "message"),
    [
        (pd.concat([VISITS, VISITS.iloc[[1]].assign(y=0)]), {}, '"1" has several at "4"'),
        (VISITS.assign(age=VISITS.age + VISITS.week), {}, '"age" changes between visits'),
        (VISITS.assign(week=VISITS.index % 25 + 1), {}, "25 visits, and the limit is 24"),
        (VISITS, {"visits": {"column": "week", "primary": 5}}, 'primary visit "5"'),
        (VISITS, {"outcome_type": "count"}, "for a continuous outcome"),
        (VISITS, {"visits": None, "variance": "model"}, "for repeated measures"),
    ],
)
def test_faults_are_named(frame, choices, message):
    with pytest.raises(CarError, match=message):
        analyze(frame, replace(REPEATED, **choices))


@pytest.mark.parametrize(
    "names",
    [
        ["Day 7", "Week 4", "Month 6"],
        ["Baseline", "Week 2", "Week 12"],
        ["Week -2", "Week -1", "Week 1"],
        ["V-1", "V-2", "V-10"],
    ],
)
def test_visits_with_units_or_signs_go_by_time(names):
    assert in_visit_order(names[::-1]) == names


def test_visits_without_numbers_go_as_the_file_has_them_as_a_guess():
    words = dict(zip(sorted(set(VISITS.week)), ["Start", "Middle", "Late", "Final"], strict=True))
    frame = VISITS.sort_values("week", kind="stable").assign(when=lambda d: d.week.map(words))
    trial = prepare(frame, replace(REPEATED, visits={"column": "when"}))
    assert trial.visit == "Final"
    assert list(trial.guesses[0].answers) == ["Start", "Middle", "Late", "Final"]

"""Each sentence, on the input that could make it false."""

import re
from dataclasses import replace

import numpy as np
import pytest

from carapp.figures.trial.consort import flow_diagrams
from carapp.figures.trial.forests import estimator_forests, primary_forest
from carapp.report.content import build_report
from carapp.wording import tables
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results import adjustment, findings, firmness, tipping
from carapp.wording.results.provenance import Provenance
from carapp.wording.trial import missingness, patients
from carcore import Plan, analyze, diagnostics, read_table
from tests.app.report.reading import words
from tests.support import as_binary, make_trial, redcap_trial, run, shared, shared_table

FRAME = make_trial().assign(id=range(240), sex=["F", "F", "M", "M", "M"] * 48)
LOST = FRAME.assign(y=FRAME.y.mask(FRAME.id < 7))


def test_page_one_counts_everyone():
    text = words(analyze(*redcap_trial()), page_one=True)
    for expected in (
        "All 254 patients randomized",
        "Patients randomized | 86 | 84 | 84",
        "Patients analysed | 65 | 41 | 49",
        "week_24",
    ):
        assert expected in text


def test_the_diagram_adds_up():
    trial = run(
        LOST.assign(arm=LOST.arm.mask(LOST.id > 236)), subject="id", filters={"sex": ["F"]}
    ).trial
    assert flow_diagrams(trial)[0].description == (
        "Flow diagram. Patients in the data: 240, No arm recorded: 3. "
        "control, Randomized: 119, Not in the population: 71, In the population: 48, No outcome: "
        "2, Analysed: 46. "
        "treated, Randomized: 118, Not in the population: 70, In the population: 48, No outcome: "
        "2, Analysed: 46"
    )


def test_page_one_names_the_population():
    women = {"filters": {"sex": ["F"]}}
    text = words(run(FRAME, subject="id", **women), page_one=True)
    assert "Patients for whom sex is F. That is 96 of the 240 patients randomized" in text
    assert "Women (sex is F)" in words(run(FRAME, subject="id", population_label="women", **women))


def test_without_a_subject_the_report_does_not_know_who_was_randomized():
    text = words(run(FRAME, filters={"sex": ["F"], "age": {"above": 30}}))
    assert "Rows where sex is F and age is above 30" in text
    assert "the number randomized is not known" in text
    assert not [each for each in ("Randomized", "Every randomized", "are chance") if each in text]


def test_imputed_outcomes_are_not_called_observed():
    results = run(FRAME.assign(DTYPE=np.where(FRAME.id < 5, "LOCF", None)))
    assert "not observed, but imputed or derived in the file: 3 on control and 2 on" in words(
        results, True
    )
    assert "has an outcome" not in words(results)


def test_baseline_is_of_the_randomized_and_chance_is_claimed_only_there():
    def said(trial):
        return missingness.baseline(trial, diagnostics.baseline_characteristics(trial))

    assert "control (n\u00a0=\u00a0120)" in words(run(LOST))
    assert "these patients are chance" in said(run(LOST).trial)
    assert "are chance if" in said(run(LOST, subject="id", filters={"sex": ["F"]}).trial)
    by_arm = run(FRAME.assign(dose=5 * (FRAME.arm == "treated")), covariates=["dose"]).trial
    assert 'standard deviations in "dose"' in said(by_arm)


def test_names_replace_codes_everywhere():
    frame = as_binary(LOST).assign(
        arm=lambda d: d.arm.map({"control": "QN", "treated": "QY"}),
        y=lambda d: (d.y == "Yes").mask(d.id < 7),
    )
    frame = frame.rename(columns={"y": "Qy", "lab": "Qlab", "site": "Qsite"})
    labels = {"Qy": "death", "Qlab": "creatinine", "Qsite": "hospital"}
    plan = Plan(
        "Qy",
        "arm",
        "QN",
        ["Qsite", "sex"],
        ["Qlab"],
        labels=labels,
        benefit="lower",
        allocation={"QN": 1, "QY": 1},
    )
    results = analyze(frame, replace(plan, arm_labels={"QN": "no aspirin", "qy": "aspirin"}))
    lines = [line for line in words(results).splitlines() if "Q" in line]
    assert [line[:25] for line in lines] == [
        'Outcome | The column "Qy"',
        'The outcome "Qy" is binar',
    ]
    assert "The risk of death was" in words(results)
    assert results.primary.arm == "QY"


def test_two_arms_never_share_a_name_and_a_misspelt_one_is_noted():
    results = run(FRAME, arm_labels={"control": "drug", "treated": "drug", "other": "x"})
    assert results.trial.arm_labels == ("drug (control)", "drug (treated)")
    assert '"arm_labels" names "other"' in results.notes[0]


@pytest.mark.parametrize(
    ("values", "event", "named"), [((0, 1), 1, "y"), ((0, 1), 0, "y (0)"), ((1, 2), 1, "y (1)")]
)
def test_the_event_is_named_unless_it_is_a_plain_yes(values, event, named):
    results = run(FRAME.assign(y=np.where(FRAME.id % 3, *values)), event=event)
    assert f"the risk of {named} differ" in findings.question(results.trial)


def test_doses_are_shown_in_order_and_results_keep_theirs():
    frame = make_trial(arms=("control", "high", "low"))
    results = run(frame.assign(armN=frame.arm.map({"control": 0, "high": 81, "low": 54})))
    assert tables.observed(results.trial).header[1:] == ["control", "low", "high"]
    assert estimator_forests(results, results.estimates)[0].title == "low against control"
    assert results.primary.arm == "high"
    assert "that arm" not in str(primary_forest(run(frame, benefit="lower")).favours)


def test_the_strata_only_result_stands_beside_the_primary():
    age = FRAME.age - FRAME.groupby("arm").age.transform("mean")
    frame = FRAME.assign(age=age, y=age + 0.3 * (FRAME.arm == "treated") + FRAME.id % 7 / 10)
    results = run(frame, estimators=["fisher_imp"])
    assert 'with the verdict "Inconclusive"' in words(results, True)


def test_identical_estimators_count_once():
    results = run(make_trial(gaps=0), strata=[], allocation={"control": 1, "treated": 1})
    assert diagnostics.agreement(results).compared == 17
    assert "give one further result" in findings.agreement(results, results.primary)
    assert "strata alone" not in words(results)


def test_ist_by_hospital():
    plan = Plan(
        "dead_or_dependent_6m",
        "RXASP",
        "N",
        ["HOSPNUM"],
        ["AGE", "RCONSC", "RSBP"],
        estimators=["fisher_imp"],
    )
    results = analyze(shared_table("ist.csv"), plan)
    assert results.primary.excludes_null
    assert 'with the verdict "Inconclusive"' in firmness.without_covariates(results)


def test_sixty_against_thirty_is_not_called_equal():
    reason = run(make_trial(n=90, arms=("control", "treated", "treated"))).recommendation.reasons[0]
    assert "30 and 60 patients" in reason
    assert "give the planned ratio" in reason


def test_singulars_and_ranges():
    frame = make_trial(gaps=0).assign(
        y=lambda d: (d.y + 70 * (d.arm == "treated")).mask(d.index == 3)
    )
    frame.loc[0, ["lab", "smoker"]] = None
    results = run(frame)
    assert patients.kept_despite_gaps(results).endswith(
        "the 1 patient with a gap in the baseline data."
    )
    assert "Another 1 had no outcome and was left out" in words(results)
    assert "1 lacks more" in missingness.patterns(diagnostics.missing_patterns(results.trial))
    small_gain = replace(results.primary, variance_reduction=0.006, extra_patients=1.2)
    assert "1 more patient would" in adjustment.precision(replace(results, estimates=(small_gain,)))
    close = run(
        frame.assign(lab=frame.lab * 0 + frame.index % 2 * 1e-9),
        strata=[],
        covariates=["age"],
        estimators=["lin_ccov", "tom_ccov"],
    )
    low, _, high = (
        findings.agreement(close, close.primary)
        .rpartition("(")[2]
        .partition(")")[0]
        .partition(" to ")
    )
    assert low != high


def test_rounding_never_contradicts_the_verdict():
    results = run(FRAME)
    narrow = replace(results.primary, estimate=0.3, ci_low=0.0004, ci_high=0.5996)
    assert "0.0004 to 0.60 higher" in findings.primary_sentence(results, narrow)
    zero = replace(narrow, estimate=0.0, ci_low=-0.3, ci_high=0.3)
    assert "differed by an estimated 0.00" in findings.primary_sentence(results, zero)


def test_a_loose_level_does_not_rule_out_chance():
    effect = run(FRAME).primary
    slight = FRAME.y - (FRAME.arm == "treated") * (effect.estimate - effect.se)
    results = run(FRAME.assign(y=slight), level=0.5)
    assert results.primary.verdict == "differs"
    assert "could still be chance" in findings.interpretation(results, results.primary)


def test_page_one_gives_the_tipping_point_that_is_nearest():
    frame = FRAME.assign(y=FRAME.y.mask((FRAME.id == 1) | (FRAME.id % 4 == 0)))
    assert "the 60 patients on control" in tipping.nearest(run(frame))


def test_nothing_is_said_of_strata_or_covariates_that_the_trial_lacks():
    results = run(
        make_trial(n=90, arms=("control", "treated", "treated")),
        strata=[],
        covariates=[],
        allocation={"control": 1, "treated": 2},
    )
    assert "strat" not in " ".join(results.recommendation.reasons)
    assert adjustment.precision(run(FRAME, primary="fisher_none")) == ""
    tiny = run(make_trial(n=5), strata=[])
    assert "pool" not in " ".join([*tiny.primary.notes, *tiny.recommendation.reasons])
    assert "1 strat" not in " ".join(methods.as_run(results))


def test_the_adam_outcome_has_its_parameter_and_visit():
    filters = {"PARAMCD": ["ACTOT"], "AVISITN": [24], "ANL01FL": ["Y"]}
    plan = Plan("CHG", "TRTPN", 0, subject="USUBJID", filters=filters)
    text = words(analyze(read_table(shared("formats/adadas.dsjc")), plan), page_one=True)
    assert "Change from Baseline in Adas-Cog(11) Subscore at Week 24" in text
    assert "21 on Placebo, 35 on Xanomeline Low Dose and 43 on" in text


def test_few_events_get_a_score_interval_and_no_verdict():
    frame = make_trial(n=99).assign(y=lambda d: 1 * ((d.arm == "treated") | (d.index > 7)))
    results = run(frame, benefit="higher")
    text = words(results, page_one=True)
    assert (
        "score interval for the difference, which is −0.7 to 18.8 percentage points" in text
    )  # statsmodels
    crude = words(run(frame, strata=[], covariates=[]))
    p = float(re.search(r"randomization test gives p = (\S+)", crude)[1])
    assert p == pytest.approx(0.117, abs=0.01)  # Fisher's exact test
    assert "unlikely explanation" not in text
    assert "result favours" not in text
    assert max(each.arm_mean for each in results.estimates if each.available) == 1


def test_a_binary_tipping_point_is_a_count_of_events():
    frame = FRAME.assign(y=(1 * (FRAME.id // 2 % 10 < [3, 5] * 120)).mask(FRAME.id < 40))
    results = run(frame, strata=[], covariates=[])
    assert re.search(
        r"at (most|least) \d+ of the 20 patients on \w+ with no outcome", tipping.nearest(results)
    )
    assert "Events among the 20 missing on treated" in build_report(results, Provenance()).text()


def test_a_gain_from_noise_is_not_advertised():
    rng = np.random.default_rng(0)
    noise = [
        run(FRAME.assign(y=rng.normal(size=240)), estimators=["fisher_imp"]) for _ in range(40)
    ]
    assert sum(each.primary.variance_reduction > 0.005 for each in noise) >= 4
    assert sum("cut the variance" in adjustment.precision(each) for each in noise) <= 1
    assert "cut the variance" in adjustment.precision(run(FRAME))

"""One table of what names are taken to mean."""

import pytest

from carcore.conventions import adam, arms, columns, events, redcap, visits

# Each question, with names for which the answer is yes, and names for which it is no.
YES_AND_NO = [
    (adam.is_censoring_flag, ["CNSR", "cnsr", "OSCNSR"], ["cens", "status"]),
    (adam.serves_any_parameter, ["AVAL", "PCHG"], ["BASE", "weight"]),
    (arms.is_not_randomized, ["Screen Failure", "Scrnfail", "NOT ASSIGNED"], ["Placebo", "No"]),
    (columns.is_parameter, ["PARAMCD", "LBTESTCD", "parameter"], ["test", "PARAMTYP"]),
    (columns.describes_a_record, ["AVISITN", "ANL02FL", "redcap_event_name"], ["ITTFL", "SEX"]),
    (columns.describes_a_visit, ["ADY", "visit_date", "form_complete"], ["AGE", "sex"]),
    (columns.names_a_group, ["SITEID", "Centre"], ["age", "bmi"]),
    (events.names_censoring, ["CNSR", "cens", "os_censored"], ["died", "census"]),
    (events.names_a_status, ["status", "os_event", "died"], ["events", "status_date"]),
    (events.names_a_time, ["futime", "os_months", "days"], ["timely", "cost"]),
    (events.names_a_count, ["seizures", "n_events", "infections"], ["event", "country"]),
    (events.names_an_exposure, ["pyears", "days_at_risk", "futime"], ["risk", "yearly"]),
    (events.is_yes, ["1", "Y", "1_yes", "True"], ["No", "yesterday"]),
    (events.is_no, ["0", "N", "0_no", "false"], ["Yes", "none"]),
    (redcap.is_form_status, ["vitals_complete", "Complete? (2)"], ["completed"]),
    (adam.is_imputed, ["LOCF", "wocf", "BOCF", "LOV"], ["AVERAGE", "MAXIMUM"]),
    (adam.is_observed, ["AVERAGE"], ["LOCF", "MAXIMUM"]),
    (adam.is_actual_treatment, ["TRTA", "TRT01AN", "ACTARM"], ["TRTP", "TRT01P", "ARM"]),
    (events.may_flag_censoring, ["censorship", "OSCNSR", "alive", "event_free"], ["status"]),
    (events.names_a_logarithm, ["log_days", "lnTime", "logt", "offset"], ["days", "logged_days"]),
]
MEANINGS = [
    (adam.in_subject_table, "TRTPN", "TRT01PN"),
    (adam.in_subject_table, "SEX", "SEX"),
    (adam.text_twin, "VISITNUM", "VISIT"),
    (adam.full_name_column, "LBTESTCD", "LBTEST"),
    (arms.plain_control, ["1", "0"], "0"),
    (arms.plain_control, ["Drug", "0_placebo"], "0_placebo"),
    (arms.plain_control, ["Placebo", "Control"], None),
    (arms.plain_control, ["Drug", "Sham"], None),
    (arms.likely_control, ["Drug", "Sham"], "Sham"),
    (redcap.checkbox_question, "race___2", "race"),
    (redcap.checkbox_question, "Race (choice=Asian)", "Race"),
    (redcap.checkbox_question, "race_2", None),
    (visits.in_time_order, ["V10", "V2"], ["V2", "V10"]),
    (visits.in_time_order, ["Month 3", "Week 6"], ["Week 6", "Month 3"]),
    (redcap.without_arm, "Week 4 (Arm 2: Drug)", "Week 4"),
    (events.leading_numbers, ["2_Severe", "1_Death", "10. Well"], [2, 1, 10]),
    (events.leading_numbers, ["2 days", "1 week"], None),
    (visits.in_time_order, ["Week 8", "Baseline", "Day 3"], ["Baseline", "Day 3", "Week 8"]),
    (
        visits.in_time_order,
        ["12_months_arm_1", "6_weeks_arm_1"],
        ["6_weeks_arm_1", "12_months_arm_1"],
    ),
    (visits.in_time_order, ["M3", "D7", "W4"], ["D7", "W4", "M3"]),
    (visits.in_time_order, ["Cycle 2 Day 1", "Cycle 1 Day 8"], ["Cycle 1 Day 8", "Cycle 2 Day 1"]),
    (visits.in_time_order, ["Day 90", "Discharge", "Day 30"], ["Day 90", "Discharge", "Day 30"]),
    (visits.in_time_order, ["Week 12", "Follow-up week 4"], ["Week 12", "Follow-up week 4"]),
    (visits.in_time_order, ["9 days before", "2 days before"], ["9 days before", "2 days before"]),
    (visits.in_time_order, ["late", "early"], ["late", "early"]),
]


@pytest.mark.parametrize(("question", "yes", "no"), YES_AND_NO)
def test_names_are_recognised(question, yes, no):
    assert [name for name in yes + no if question(name)] == yes


@pytest.mark.parametrize(("reading", "given", "meaning"), MEANINGS)
def test_names_are_read(reading, given, meaning):
    assert reading(given) == meaning


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("baseline", ["Baseline", "SCREENING 1", "Week 0", "Day -7", "0", "Visit 1 (Screening)"]),
        ("unscheduled", ["Unscheduled", "UNSCHEDULED 4.1", "unplanned_arm_1"]),
        ("early termination", ["Early Termination", "ET", "Premature discontinuation"]),
        ("derived from other visits", ["Week 24 LOCF", "Last post-baseline", "Maximum"]),
        (None, ["Week 2", "Post-baseline", "Baseline + 6 months", "Early follow-up", "Week-4"]),
    ],
)
def test_visits_that_are_no_outcome(kind, names):
    assert {name: visits.why_no_outcome(name) for name in names} == dict.fromkeys(names, kind)


@pytest.mark.parametrize(
    ("event", "columns"),
    [
        ("1", ["died", "Death", "os_event", "hadRelapse", "dth_fl"]),
        ("0", ["CNSR"]),
        (None, ["status", "event_free", "no_event", "not_dead", "death_censored", "os", "d"]),
    ],
)
def test_the_event_is_certain_only_where_the_name_says_so(event, columns):
    assert {events.certain_event(column, ("0", "1")) for column in columns} == {event}

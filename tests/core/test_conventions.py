"""One table of what names are taken to mean."""

import pytest

from carcore.conventions import adam, arms, columns, events, redcap, visits

# Each question, with names for which the answer is yes, and names for which it is no.
YES_AND_NO = [
    (adam.is_censoring_flag, ["CNSR", "cnsr"], ["CNSRDESC", "status"]),
    (adam.serves_any_parameter, ["AVAL", "PCHG"], ["BASE", "weight"]),
    (arms.is_not_randomized, ["Screen Failure", "Scrnfail", "NOT ASSIGNED"], ["Placebo", "No"]),
    (columns.is_parameter, ["PARAMCD", "LBTESTCD", "parameter"], ["test", "PARAMTYP"]),
    (columns.describes_a_record, ["AVISITN", "ANL02FL", "redcap_event_name"], ["ITTFL", "SEX"]),
    (columns.describes_a_visit, ["ADY", "visit_date", "form_complete"], ["AGE", "sex"]),
    (columns.names_a_group, ["SITEID", "Centre"], ["age", "bmi"]),
    (events.names_censoring, ["CNSR", "cens", "os_censored"], ["died", "census"]),
    (events.names_a_status, ["status", "os_event", "died"], ["events", "status_date"]),
    (events.names_a_time, ["futime", "os_months", "days"], ["timely", "cost"]),
    (events.names_a_count, ["seizures", "n_events"], ["event", "country"]),
    (events.names_an_exposure, ["pyears", "days_at_risk"], ["risk", "yearly"]),
    (events.is_yes, ["1", "Y", "1_yes", "True"], ["No", "yesterday"]),
    (events.is_no, ["0", "N", "0_no", "false"], ["Yes", "none"]),
    (redcap.is_form_status, ["vitals_complete", "Complete? (2)"], ["completed"]),
    (visits.is_before_treatment, ["Baseline", "SCREENING 1"], ["Post-baseline", "Week 2"]),
    (visits.is_seldom_primary, ["End of Treatment", "Follow-up"], ["Week 24"]),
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
    (visits.in_time_order, ["late", "early"], ["late", "early"]),
]


@pytest.mark.parametrize(("question", "yes", "no"), YES_AND_NO)
def test_names_are_recognised(question, yes, no):
    assert [name for name in yes + no if question(name)] == yes


@pytest.mark.parametrize(("reading", "given", "meaning"), MEANINGS)
def test_names_are_read(reading, given, meaning):
    assert reading(given) == meaning

import streamlit as st

from carapp.widgets import frame, show
from carapp.widgets.mapping import arms, endpoints, handling, readiness, roles, subgroups
from carapp.widgets.mapping import outcome as outcome_controls
from carcore import CarError
from carcore.errors import listed

work = frame.start(
    "Mapping",
    "Say which column plays which role, and fix the primary estimator before you see results.",
)
frame.require_data(work)
try:
    rows = work.selection()
except CarError as error:
    show.text(str(error), "error")
    frame.next_step("Data", "Mend it on the Data page")
    st.stop()

with st.container():
    if suggested := [
        key
        for key in ("outcome", "treatment", "control", "strata", "status")
        if key in work.suggested
    ]:
        show.text(
            f"Suggested from names and contents, for you to check: {listed(suggested)}.", "info"
        )
outcome, treatment = st.columns(2)
with outcome:
    outcome_controls.choose(work, rows)
with treatment:
    arms.choose(work, rows)
roles.design(work, rows)
with st.container():
    roles.covariates(work, rows)
with st.expander("Missing outcomes, missing codes, pooling and order of enrolment"):
    handling.choose(work, rows)

with st.container():
    trial = readiness.trial_or_fault(work, rows)
if trial:
    st.header("Patients")
    with st.container():
        readiness.counts(work, trial)
    st.header("Primary estimator")
    readiness.primary(work, trial)
    st.header("The rest of the trial")
    with st.expander("Secondary endpoints", expanded="endpoints" in work.draft):
        endpoints.section(work)
    with st.expander("Subgroups", expanded="subgroups" in work.draft):
        subgroups.section(work, rows)
    readiness.leftover_choices(work, trial)
    frame.next_step("Missingness", "Next: see what is missing")

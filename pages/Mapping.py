import streamlit as st

from carapp.widgets import frame, show
from carapp.widgets.mapping import (
    arms,
    endpoints,
    handling,
    intercurrent,
    outcome,
    populations,
    primary,
    question,
    readiness,
    roles,
    subgroups,
)
from carcore import CarError
from carcore.errors import listed
from carcore.plan import KEYS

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
    # The subject is chosen on the Data page.
    if suggested := [key for key in KEYS if key in work.suggested and key != "subject"]:
        show.text(
            f"Suggested from names and contents, for you to check: {listed(suggested)}.", "info"
        )
left, right = st.columns(2)
with left:
    outcome.choose(work, rows)
with right:
    arms.choose(work, rows)
roles.design(work, rows)
with st.container():
    roles.covariates(work, rows)
with st.expander("Missing outcomes, missing codes, pooling and order of enrolment"):
    handling.choose(work, rows)
with st.container():
    intercurrent.folds(work, rows)

with st.container():
    trial = readiness.trial_or_fault(work, rows)
if trial:
    st.header("Patients")
    with st.container():
        readiness.counts(work, trial)
    st.header("Primary estimator")
    primary.choose(work, trial)
    st.header("The rest of the trial")
    with st.expander("Secondary endpoints", expanded="endpoints" in work.draft):
        endpoints.section(work)
    with st.expander("Subgroups", expanded="subgroups" in work.draft):
        subgroups.section(work, rows)
    with st.expander("Another population, such as per protocol", "populations" in work.draft):
        populations.section(work, rows, trial)
    primary.leftover_choices(work, trial)
    st.header("The question")
    with st.container():
        question.summary(work, trial)
    frame.next_step("Missingness", "Next: see what is missing")

import streamlit as st

from carapp.widgets import frame, randomization, readiness, show
from carapp.widgets import results as sections
from carapp.wording.tables import numbered_cautions

work = frame.start(
    "Estimators", "The primary result, and whether the other ways of adjusting agree with it."
)
results = frame.require(work, work.results)
with st.container():
    sections.headline(work, results)

st.header("Compare the estimators")
shown = sections.settings(work, results)
forest, table, observed, strata, tipping, test = st.tabs(
    ["Forest plot", "Table", "Observed", "By stratum", "Missing outcomes", "Randomization test"],
    key="view",
    on_change="rerun",
)
if forest.open:
    with forest:
        sections.forests(results, shown)
if table.open:
    with table:
        sections.table(results, shown)
if observed.open:
    with observed:
        sections.observed(results.trial)
if strata.open:
    with strata:
        sections.strata(results)
if tipping.open:
    with tipping:
        sections.tipping(results)
if test.open:
    with test:
        randomization.section(work, results)

if cautions := numbered_cautions(shown):
    st.header("Cautions")
    for caution in cautions:
        show.text(caution)
    readiness.pooling_offer(work, results.trial)
if results.trial.notes:
    with st.expander("What was assumed in reading the data"):
        show.bullets(results.trial.notes)
frame.next_step("Report", "Next: write the report")

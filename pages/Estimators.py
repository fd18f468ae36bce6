import streamlit as st

from carapp.widgets import frame, show
from carapp.widgets.estimators import learning, randomization
from carapp.widgets.estimators import results as sections
from carapp.widgets.mapping import endpoints
from carapp.wording.tables import numbered_cautions
from carapp.workspace.endpoints import opened_endpoint

work = frame.start(
    "Estimators",
    "The primary result, and whether the other ways of adjusting agree with it.",
    endpoints.selector,
)
results = whole = frame.require(work, work.results)
with st.container():
    if opened := opened_endpoint(work):
        endpoints.require_trial(opened)
        results = whole.endpoints[opened.draft["name"]]
with st.container():
    sections.headline(work, results, is_secondary=bool(opened))

plots = st.container()  # first on the page, though it needs the settings below
st.header("Settings")
shown = sections.settings(work, opened or work, results)
views = {
    "Forest plot": lambda: sections.forests(work, results, shown),
    "Table": lambda: sections.table(results, shown),
    "Observed": lambda: sections.observed(results),
    **({"Over visits": lambda: sections.over_visits(results)} if results.trial.visit else {}),
    **({"All endpoints": lambda: sections.all_endpoints(whole)} if whole.plan.endpoints else {}),
    **({"Subgroups": lambda: sections.by_subgroup(results)} if whole.plan.subgroups else {}),
    "By stratum": lambda: sections.strata(results),
    "Missing outcomes": lambda: sections.tipping(results),
    "Randomization test": lambda: randomization.section(work, results, bool(opened)),
}
for tab, draw in zip(
    plots.tabs(list(views), key="view", on_change="rerun"), views.values(), strict=True
):
    if tab.open:
        with tab:
            draw()

st.header("The primary result in full")
sections.primary_in_full(results)
learning.what_mattered(results)
if cautions := numbered_cautions(shown):
    st.header("Cautions")
    for caution in cautions:
        show.text(caution)
if results.trial.notes:
    with st.expander("What was assumed in reading the data"):
        show.bullets(results.trial.notes)
frame.next_step("Report", "Next: write the report")

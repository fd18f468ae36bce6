import streamlit as st

from carapp.widgets import frame, show
from carapp.widgets.estimators import learning, primary, randomization, settings, tabs
from carapp.widgets.opened_endpoint import endpoint_selector, require_trial
from carapp.wording.tables import distinct, numbered_cautions
from carapp.workspace.endpoints import opened_endpoint

work = frame.start(
    "Estimators",
    "The primary result, and whether the other ways of adjusting agree with it.",
    endpoint_selector,
)
whole_trial = frame.require(work, work.results)
results = whole_trial  # those of the endpoint on show
opened = opened_endpoint(work)
is_secondary = opened is not None
with st.container():
    if opened:
        require_trial(opened)
        results = whole_trial.endpoints[opened.name]
with st.container():
    primary.headline(work, results, is_secondary)

plots = st.container()  # first on the page, though it needs the settings below
st.header("Settings")
settings.choose(work, opened or work, results)
shown = settings.filter_estimates(results.main)

views = {
    "Forest plot": lambda: tabs.forests(work, results, shown),
    "Table": lambda: tabs.table(results, shown),
    "Observed": lambda: tabs.observed(results),
    "Conventional model": lambda: tabs.conventional_model(results),
}
if results.plan.populations:
    views["Populations"] = lambda: tabs.by_population(results)
if results.trial.visit:
    views["Over visits"] = lambda: tabs.over_visits(results)
if whole_trial.plan.endpoints:
    views["All endpoints"] = lambda: tabs.all_endpoints(whole_trial)
if whole_trial.plan.subgroups:
    views["Subgroups"] = lambda: tabs.by_subgroup(results)
if len(results.trial.strata) > 1:
    views["By stratum"] = lambda: tabs.strata(results)
views["Missing outcomes"] = lambda: tabs.tipping(results)
views["Randomization test"] = lambda: randomization.section(work, results, is_secondary)
with plots:
    frame.lazy_tabs(views, key="view")

st.header("The primary result in full")
primary.in_full(results)
learning.what_mattered(results)
if cautions := numbered_cautions(results.trial, distinct(results.trial, shown)):
    st.header("Cautions")
    for caution in cautions:
        show.text(caution)
if results.trial.notes:
    with st.expander("What was assumed in reading the data"):
        show.bullets(results.trial.notes)
frame.next_step("Report", "Next: write the report")

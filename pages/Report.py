import streamlit as st

from carapp.widgets import frame
from carapp.widgets.report import analysis_plan, documents, independent_check

work = frame.start(
    "Report",
    (
        "A report that clinicians can read and a second statistician can check. It holds no "
        "patient rows."
    ),
)
if work.table is None:
    with st.expander("No data yet? Pre-specify the analysis", expanded=bool(work.draft)):
        analysis_plan.without_data(work)
        analysis_plan.section(work)
results = frame.require(work, work.results)

report, figure, plan, check = st.tabs(
    ["Report", "Tables and figures", "Analysis plan", "Independent check"],
    key="report part",
    on_change="rerun",
)
with report:
    documents.report_files(work, results)
if figure.open:  # it needs the whole report, which can take seconds
    with figure:
        documents.single_files(work, results)
with plan:
    analysis_plan.section(work)
with check:
    independent_check.section(results)
frame.next_step("Planning", "Next: plan another trial")

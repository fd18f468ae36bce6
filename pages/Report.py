import streamlit as st

from carapp.widgets import frame
from carapp.widgets.report import sharing

work = frame.start(
    "Report",
    (
        "A report that clinicians can read and a second statistician can check. It holds no "
        "patient rows."
    ),
)
if work.table is None:
    with st.expander("No data yet? Pre-specify the analysis", expanded=bool(work.draft)):
        sharing.plan_without_data(work)
        sharing.analysis_plan(work)
results = frame.require(work, work.results)

report, figure, plan, check = st.tabs(
    ["Report", "Tables and figures", "Analysis plan", "Independent check"]
)
with report:
    sharing.report_files(work, results)
with figure:
    sharing.single_files(work, results)
with plan:
    sharing.analysis_plan(work)
with check:
    sharing.independent_check(results)
frame.next_step("Planning", "Next: plan another trial")

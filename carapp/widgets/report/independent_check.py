"""Scripts and data with which a second statistician can redo the analysis."""

from functools import partial

import streamlit as st

from carapp.report import exports
from carapp.report.scripts.check_files import zipped
from carapp.report.scripts.python_script import python_script
from carapp.report.scripts.r_script import r_script
from carapp.widgets import downloads, show
from carcore import Results


def section(results: Results) -> None:
    show.text(
        "The Python script redoes the whole analysis from your file. The R script recomputes the "
        "primary result in R alone, from the analysis data set."
    )
    python_code = python_script(results)
    r_code = r_script(results)
    with st.container(horizontal=True):
        st.download_button("Python script", python_code, "redo_analysis.py", on_click="ignore")
        st.download_button("R script", r_code, "check_analysis.R", on_click="ignore")
    show.text(
        "The analysis data set is patient-level. It is not part of the report; share it only as "
        "you would the trial data.",
        "warning",
    )
    st.download_button(
        "Analysis data set (patient-level)",
        partial(exports.analysis_data, results),
        exports.ANALYSIS_DATA_FILE,
        on_click="ignore",
    )
    if results.endpoints:
        downloads.button(
            "Scripts and data for all endpoints (patient-level)",
            partial(zipped, results),
            "check_PATIENT_LEVEL.zip",
        )
    with st.expander("Read the R script"):
        st.code(r_code, "r")

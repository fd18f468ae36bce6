"""The Methods page's picture, with the controls that move it."""

import streamlit as st

from carapp.figures.small_trial import picture
from carapp.widgets import show
from carcore.catalog import REGRESSIONS

_GAPS = {"imp": "Fill them in", "mim": "Fill, with an indicator"}


@st.fragment
def section() -> None:
    choices, drawing = st.columns([2, 5])
    with choices:
        regression = st.radio(
            "Regression",
            ("fisher", "lin", "tom"),
            format_func=REGRESSIONS.__getitem__,
            horizontal=True,
        )
        gaps = st.radio("Gaps", list(_GAPS), format_func=_GAPS.__getitem__)
        fill = st.slider("Fill value", 0.0, 10.0, 5.0, 0.5, "%g")
        slope = st.slider("True slope among the treated", -1.0, 1.5, 1.2, 0.1, "%g")
    with drawing:
        chart = picture(regression, gaps, fill, slope)
        show.chart(chart, "small trial")
    show.text(chart.description, "info")
    show.text(
        "30 invented patients, allocated 2:1. A short bar is the fit for an arm's filled patients.",
        "small",
    )

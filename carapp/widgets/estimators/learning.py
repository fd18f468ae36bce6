"""The learned estimators in the app: progress, and what they drew on."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from carapp.widgets import show
from carapp.wording.results import learned
from carcore import Results
from carcore.progress import LEARNING


@contextmanager
def learning_bar() -> Iterator[None]:
    """Shows nothing unless something is learned within the block."""
    place = st.empty()
    try:
        with LEARNING.reported_to(lambda share: place.progress(share, "Learning from covariates…")):
            yield
    finally:
        place.empty()


def what_mattered(results: Results) -> None:
    with st.container(), learning_bar():
        for paragraph in learned.what_was_learned(results):
            show.text(paragraph)

"""A progress bar for a file that is slow to read."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from carcore.reading import reporting_progress

_QUIET_SECONDS = 0.5  # a file's size says little, since a small one can unpack to a large one


@contextmanager
def reading_bar() -> Iterator[None]:
    """Show how much has been read of any file that the block takes long to read."""
    bar: Any = None  # made only when needed, since it moves everything below it
    start = time.monotonic()

    def advance(share: float) -> None:
        nonlocal bar
        if time.monotonic() - start >= _QUIET_SECONDS:
            bar = st.empty() if bar is None else bar
            bar.progress(float(share), f"{share:.0%} read")

    try:
        with reporting_progress(advance):
            yield
    finally:
        if bar is not None:
            bar.empty()

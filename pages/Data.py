import streamlit as st

from carapp.widgets import frame, show
from carapp.widgets.data import adam, files, rows

work = frame.start("Data", "Upload a trial, check how it was read, and get to one row per patient.")
files.sources(work)
if table := work.table:
    show.text(
        f'"{table.name}" has {len(table.frame):,} rows and {len(table.columns):,} columns.', "lead"
    )
    with st.container():
        frame.offer_earlier_choices(work)
    with st.container():
        files.reading(work, table)
    is_proposed = adam.is_proposed(work, table)
    with st.container():
        if is_proposed:
            adam.proposal(work, table)
    files.contents(work, table)
    # Beside a proposal, the empty form and its warnings would seem to contradict it.
    with st.expander("Or choose the records yourself") if is_proposed else st.container():
        st.header("One row per patient")
        rows.row_choices(work, table)
        frame.next_step("Mapping", "Next: map the columns")

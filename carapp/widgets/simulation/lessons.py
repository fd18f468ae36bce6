"""The Simulation page's one-click lessons."""

import streamlit as st

from carapp.lessons import LESSONS, Answer
from carapp.widgets import show
from carapp.widgets.simulation.runs import analyse_one, kept
from carapp.workspace import Workspace

_LESSON_HEIGHT = 370  # pixels; what a screen of 720 has left


def section(work: Workspace) -> None:
    title = st.pills(
        "Lesson",
        list(LESSONS),
        default=next(iter(LESSONS)),
        required=True,
        label_visibility="collapsed",
        **kept("lesson"),
    )
    lesson = LESSONS[str(title)]
    seed = st.session_state.setdefault("lesson seed", 1)
    words, chart = st.columns([2, 3])  # side by side, so that a projector shows all at once
    words.header(lesson.question)
    with chart:
        answer = _answer(str(title), seed)
        show.figure(answer.figure.update_layout(height=_LESSON_HEIGHT), "lesson figure")
        show.text(answer.setting, "small")
    with words:
        st.space("xxsmall")
        show.text(answer.takeaway, "info")
        with st.container(horizontal=True):
            st.button("Draw new trials", on_click=_use_seed, args=(seed + 1,))
            analyse_one(work, answer.scenario, seed, "lesson")


def _answer(title: str, seed: int) -> Answer:
    """A lesson is simulated once for a seed, with a progress bar meanwhile."""
    answers: dict[tuple[str, int], Answer] = st.session_state.setdefault("lesson answers", {})
    bar = st.empty()
    if (title, seed) not in answers:
        answers[title, seed] = LESSONS[title].answer(
            seed, lambda share: bar.progress(share, "Simulating trials…")
        )
    bar.empty()
    return answers[title, seed]


def _use_seed(seed: int) -> None:
    st.session_state["lesson seed"] = seed
    st.session_state["lesson answers"] = {}

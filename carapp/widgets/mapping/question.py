"""The question as it stands, and whatever in it is still a guess."""

from functools import partial

from carapp.widgets import controls, show
from carapp.wording.trial.question import question_of
from carapp.workspace import Chooser
from carcore.doubts import Doubt
from carcore.preparation import Trial


def summary(trial: Trial) -> None:
    show.table(question_of(trial).table())


def doubts(work: Chooser, trial: Trial) -> None:
    """Warn of each doubt, and ask about each guess. An answer goes into the plan."""
    for number, doubt in enumerate(trial.doubts):
        if not doubt.is_guess:
            show.text(doubt.caution, "warning")
            continue
        show.text(f"{doubt.ask} No result is shown until you say.", "warning")
        controls.select(
            "Your answer",
            f"answer {number}",
            None,
            partial(_answer, work, doubt),
            list(doubt.answers),
            placeholder="Choose one",
            width=480,
        )


def _answer(work: Chooser, doubt: Doubt, words: str | None) -> None:
    if words is not None:
        work.choices.answer(doubt.answers[words])

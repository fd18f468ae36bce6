"""Doubts about whether an analysis answers the question that its user meant."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Doubt:
    """A choice that was guessed, or a stated one that the file contradicts.

    Every result carries ``caution``. The app asks about a guess before it shows any.

    Parameters
    ----------
    part : of the question: "who", "treatments", "outcome", "missing" or "measure"
    caution : what was taken, why it is in doubt, and the key to set
    ask : for a guess, the question to put to the user
    answers : the words of each answer, with the plan's keys that state it
    """

    part: str
    caution: str
    ask: str = ""
    answers: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def is_guess(self) -> bool:
        return bool(self.ask)

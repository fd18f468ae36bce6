"""Colours and label fitting. The colours are Okabe and Ito's, and read on light and dark."""

import textwrap
import unicodedata

BLUE, VERMILION, GREEN = "#1b82c0", "#d55e00", "#009e73"
ORANGE, PURPLE, SKY = "#e69f00", "#cc79a7", "#56b4e9"
GREY = "#8a8f98"
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)
VERDICT_COLOURS = {
    "superior": GREEN,
    "non_inferior": GREEN,
    "worse": VERMILION,
    "differs": BLUE,
    "inconclusive": GREY,
    "not_tested": GREY,
    "": GREY,
}


def arm_colour(position: int) -> str:
    """The colour of the arm at this place in the order shown, which is the same in every figure."""
    return SERIES[position % len(SERIES)]


def text_width(text: str) -> int:
    """The width of the text in Latin letters. An East Asian character takes two."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def fit_label(text: str, width: int, lines: int = 2) -> list[str]:
    """Wrap a label. What is too long loses its middle, since names often differ at the end."""
    text = " ".join(text.split())
    per_line = max(4, width * len(text) // max(1, text_width(text)))  # in this text's characters
    wrapped = textwrap.wrap(text, per_line) or [""]
    if len(wrapped) <= lines:
        return wrapped
    if lines == 1:
        start = text[: per_line // 2]
        end = text[-(per_line - 1) // 2 :]
        return [f"{start}…{end}"]
    end = text[-(per_line - 1) :]
    return [*wrapped[: lines - 1], f"…{end}"]

"""Colours and label fitting. The colours are Okabe and Ito's, and read on light and dark."""

import textwrap
import unicodedata

BLUE, VERMILION, GREEN = "#1b82c0", "#d55e00", "#009e73"
ORANGE, PURPLE, SKY = "#e69f00", "#cc79a7", "#56b4e9"
GREY = "#8a8f98"
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)


def text_width(text: str) -> int:
    """In Latin letters; an East Asian one takes two."""
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def fit_label(text: str, width: int, lines: int = 2) -> list[str]:
    """Wrap a label. What is too long loses its middle, since names often differ at the end."""
    text = " ".join(text.split())
    width = max(4, width * len(text) // max(1, text_width(text)))
    wrapped = textwrap.wrap(text, width) or [""]
    if len(wrapped) <= lines:
        return wrapped
    if lines == 1:
        return [f"{text[: width // 2]}…{text[-(width - 1) // 2 :]}"]
    return [*wrapped[: lines - 1], "…" + text[-(width - 1) :]]

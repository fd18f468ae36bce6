"""The order that the names of levels imply: ranges of a number, and the usual scales."""

import re
from collections.abc import Sequence

_NUMBER = r"(?:(?<![\d.])-)?\d+(?:\.\d+)?"
_BELOW = re.compile(r"^(<|≤|under|below|less than|younger than|up to)|or (less|under|younger)")
_ABOVE = re.compile(r"^(>(?!=)|over|above|more than|older than)")
_WORDS_OF_A_RANGE = re.compile(
    r"\b(to|and|or|under|below|less|younger|up|over|above|more|older|than)\b|[^a-z]+"
)
_SCALES = (
    ("none", "very low", "low", "normal", "medium", "mid", "moderate", "intermediate", "high",
     "very high"),
    ("none", "absent", "normal", "minimal", "mild", "moderate", "severe", "very severe",
     "critical"),
    ("never", "former", "ex", "past", "current"),
    ("very poor", "poor", "fair", "good", "very good", "excellent"),
    ("well", "moderate", "poor"),
    ("small", "medium", "large"),
    ("underweight", "normal", "overweight", "obese"),
    ("0", "i", "ii", "iii", "iv", "v"),
)  # fmt: skip
_UNRANKED = ("other", "unknown", "not known", "not reported", "not done", "missing")


def in_natural_order(names: Sequence[str]) -> list[str]:
    """Sorted if the names are all ranges, or all of one scale; else as given. "Other" goes last."""
    unranked = [name for name in names if name.casefold() in _UNRANKED]
    ranked = [name for name in names if name not in unranked]
    texts = [name.casefold().strip() for name in ranked]
    ranks = _ranks_on_a_scale(texts) or _ranks_of_ranges(texts)
    if ranks:
        rank_of = dict(zip(ranked, ranks, strict=True))
        ranked.sort(key=lambda name: rank_of[name])
    return ranked + unranked


def _ranks_on_a_scale(texts: list[str]) -> list[tuple[float, int]]:
    for scale in _SCALES:
        if all(text in scale for text in texts):
            return [(scale.index(text), 0) for text in texts]
    return []


def _ranks_of_ranges(texts: list[str]) -> list[tuple[float, int]]:
    """Each range's first number, and whether it lies below that number, from it or above it."""
    numbers = [re.search(_NUMBER, re.sub(r"(?<=\d),(?=\d{3}\b)", "", text)) for text in texts]
    units = {_WORDS_OF_A_RANGE.sub("", text) for text in texts} - {""}
    if len(units) > 1:  # "6 months" comes before "1 year"
        return []
    ranks = []
    for text, number in zip(texts, numbers, strict=True):
        if number is None:
            return []
        side = 0
        if _BELOW.search(text):
            side = -1
        elif _ABOVE.search(text):
            side = 1
        ranks.append((float(number[0]), side))
    return ranks

"""Rare categories that are a common one with a slip in it."""

import html
import re

from carcore.table import Column, fold

_MARKUP = (
    r"</?[A-Za-z][^<>]*>|_x[0-9A-Fa-f]{4}_|\\[nrt]|[\x00-\x08\x0e-\x1f\xad\u200b-\u200f\ufeff]"
)
_STRAY_MARKS = " .,;:!?*_'\"`’"
_INSIDE_WORDS = r"(?<=[^\W\d]{2})[-'’_](?=[^\W\d])"  # as in "Non-smoker", but not "A-B"
_RARE_SHARE = 0.1  # of the common level
_SHORTEST_WORD = 5  # a letter more or less makes another word of a shorter one
_MOST_LEVELS = 200


def near_twins(column: Column) -> list[tuple[str, int, str]]:
    """Each such category's name, its number of rows, and the common one that it resembles."""
    if column.holds_numbers or column.kind != "categorical":
        return []
    levels = column.levels.with_spellings_merged()
    by_count = sorted(zip(levels.counts.tolist(), levels.names, strict=True), reverse=True)
    twins = []
    for count, name in by_count[-_MOST_LEVELS:]:
        for usual_count, usual in by_count[:_MOST_LEVELS]:
            if usual_count < max(3, 2 * count):
                break
            is_rare = count <= max(1, _RARE_SHARE * usual_count)
            if _differs_by_markup(name, usual) or (is_rare and _is_a_slip(name, usual)):
                twins.append((name, count, usual))
                break
    return twins


def _differs_by_markup(name: str, usual: str) -> bool:
    def bare(text: str) -> str:
        text = re.sub(_MARKUP, "", html.unescape(text)).strip(_STRAY_MARKS)
        return fold(re.sub(_INSIDE_WORDS, "", re.sub("[–—−]", "-", text)))

    return bare(name) == bare(usual) != ""


def _is_a_slip(name: str, usual: str) -> bool:
    """A further line or tagged addition, or a letter dropped, added or swapped inside a word."""
    parts = re.split(rf"[\r\n\v]|{_MARKUP}", name)
    if len(parts) > 1 and fold(usual) in map(fold, parts):
        return True
    ours, theirs = name.casefold().split(), usual.casefold().split()
    pairs = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if len(ours) != len(theirs) or len(pairs) != 1:
        return False
    short, long = sorted(pairs[0], key=len)
    if len(long) < _SHORTEST_WORD or not (short + long).isalpha() or short[0] != long[0]:
        return False  # "Atypical" is no slip for "Typical"
    inside = range(1, len(long) - 1)
    dropped = [long[:at] + long[at + 1 :] for at in inside if long[at:] not in ("ii", "iii")]
    swapped = [long[:at] + long[at + 1] + long[at] + long[at + 2 :] for at in inside]
    return short in dropped + swapped

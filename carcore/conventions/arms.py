"""The names of arms."""

import re
from collections.abc import Sequence

_NOT_RANDOMIZED = re.compile(r"(?i)scr(ee)?n.?fail(ure|ed)?|not.?(assigned|randomi[sz]ed|treated)")
_PLAIN_CONTROL = re.compile(r"(?i)[\W\d_]*(placebo|control|usual care)( group| arm)?\W*")
_LIKELY_CONTROL = re.compile(r"(?i)c|n|no|none|0|pbo|ctrl|sham|standard.*")


def is_not_randomized(arm: str) -> bool:
    """Whether a value of the treatment column, such as "Screen Failure", is no arm."""
    return _NOT_RANDOMIZED.fullmatch(arm) is not None


def plain_control(arms: Sequence[str]) -> str | None:
    """The control arm, where its name leaves no doubt."""
    if sorted(arms) == ["0", "1"]:
        return "0"
    return _only_match(_PLAIN_CONTROL, arms)


def likely_control(arms: Sequence[str]) -> str | None:
    """The control arm to suggest, for the user to confirm."""
    return plain_control(arms) or _only_match(_LIKELY_CONTROL, arms)


def _only_match(pattern: re.Pattern[str], arms: Sequence[str]) -> str | None:
    matches = [arm for arm in arms if pattern.fullmatch(arm)]
    return matches[0] if len(matches) == 1 else None

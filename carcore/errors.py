"""The errors a user can cause. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable


class CarError(ValueError):
    """Base of every error that is the input's fault rather than the program's."""


class ReadError(CarError):
    """A file cannot be read as a table."""


class PlanError(CarError):
    """A plan is malformed, or does not fit the data."""


class DataError(CarError):
    """The data cannot be analysed as the plan asks."""


class LimitError(CarError):
    """The job is larger than a documented limit."""


class NeedsLearningError(LimitError):
    """Only the learned estimators take so many regressors."""


class RepeatedSubjectsError(DataError):
    """A subject has several rows."""


class StrayValuesError(DataError):
    """A column of numbers holds a few cells of text, listed in ``values``."""

    def __init__(self, message: str, column: str = "", values: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.column = column
        self.values = values


def quoted(names: Iterable[object], most: int = 6) -> str:
    """List names in quotes, cut short where there are many."""
    texts = [str(name) for name in names]
    shown = [f'"{text[:77]}..."' if len(text) > 80 else f'"{text}"' for text in texts[:most]]
    if len(texts) > most:
        shown.append(f"{len(texts) - most:,} more")
    return listed(shown)


def listed(items: Iterable[str]) -> str:
    """Join as "a, b and c"."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Give "1 patient" or "2 patients"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def nearest(name: object, choices: Iterable[str]) -> str:
    """A sentence that suggests the closest choice, or lists them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).casefold()[:200], by_folded, n=1)
    if close:
        return f'Did you mean "{by_folded[close[0]]}"?'
    return f"The choices are {quoted(by_folded.values(), 12)}." if by_folded else ""

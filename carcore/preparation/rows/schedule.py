"""Which visits are outcomes, in what order, and which is primary: docs/question.md, "Visits"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.conventions import adam
from carcore.conventions.visits import (
    BASELINE,
    has_special_number,
    in_time_order,
    times_of,
    why_no_outcome,
)
from carcore.preparation.rows.selection import Selection
from carcore.table.values import declared_order

COPY = "a copy of other visits"

_NEARLY_ALL = 0.99  # of the patients, for one visit's values to be another's
_FEWEST_TO_COMPARE = 10


@dataclass(frozen=True)
class Schedule:
    """A long file's visits in order, and what that order rests on."""

    visits: list[str]
    source: str  # "times", "plan", "factor", "numbers" or, if it is a guess, "rows"
    timed: list[str]  # those whose names carry a time, in order

    @property
    def is_certain(self) -> bool:
        return self.source != "rows"

    def last(self, among: Sequence[str]) -> str:
        """The default primary visit among these. A name that is not understood comes second."""
        timed = [visit for visit in self.timed if visit in among]
        if timed and self.source in ("numbers", "rows"):
            return timed[-1]
        return [visit for visit in self.visits if visit in among][-1]

    def is_scheduled(self, visit: str, among: Sequence[str]) -> bool:
        """Whether its name shows that a visit was planned for a set time."""
        return visit in self.timed and not has_special_number(visit, among)

    def is_surely_last(self, visit: str, among: Sequence[str]) -> bool:
        """Whether names or a declared order show that this is the last scheduled visit."""
        in_order = [other for other in self.visits if other in among]
        if len(in_order) == 1 or self.source == "plan":
            return True
        if self.source == "rows" or visit != in_order[-1]:
            return False
        return self.source == "factor" or self.is_scheduled(visit, in_order)


def order_visits(
    names: Sequence[str], rows: Selection, column: str, is_listed: bool = False
) -> Schedule:
    """``names`` are in the plan's order if ``is_listed``, and else in that of the rows."""
    words = visit_words(rows, column)
    word_of = {name: words.get(name, name) for name in names}
    times = times_of(list(word_of.values()))
    timed = [name for name in names if word_of[name] in times]
    timed.sort(key=lambda name: times[word_of[name]])
    if not timed and words:  # the words add nothing to the numbers
        timed = in_time_order(list(times_of(names)))
    untimed = [name for name in names if name not in timed]

    if all(why_no_outcome(word_of[name]) == BASELINE for name in untimed):
        return Schedule(untimed + timed, "times", timed)
    if is_listed:
        return Schedule(list(names), "plan", timed)
    if (numbers := _numbers_of_levels(rows, column)) is not None:
        return Schedule(sorted(names, key=lambda name: numbers.get(name, np.inf)), "numbers", timed)
    if declared := declared_order(rows.unfiltered(column)):
        place = {name: index for index, name in enumerate(declared)}
        return Schedule(sorted(names, key=lambda name: place.get(name, np.inf)), "factor", timed)
    remaining = iter(timed)
    return Schedule([next(remaining) if name in timed else name for name in names], "rows", timed)


def in_visit_order(
    names: Sequence[str], rows: Selection | None = None, column: str = ""
) -> list[str]:
    """Sorted by the column's numbers or its numeric twin's, or by the times in the names."""
    if rows and column and (numbers := _numbers_of_levels(rows, column)) is not None:
        return sorted(names, key=lambda name: numbers.get(name, np.inf))
    return in_time_order(names)


def _numbers_of_levels(rows: Selection, column: str) -> dict[str, float] | None:
    """Each level's number, if the column holds numbers or has a twin that does."""
    for source in (column, *adam.numeric_twins(column)):
        if source in rows.names and rows.unfiltered(source).holds_numbers:
            levels = rows.unfiltered(column).levels
            lowest = pd.Series(rows.unfiltered(source).numbers).groupby(levels.codes).min().dropna()
            return {
                levels.names[code]: number
                for code, number in zip(lowest.index, lowest, strict=True)
                if code >= 0
            }
    return None


def visit_words(rows: Selection, column: str) -> dict[str, str]:
    """What AVISIT calls each AVISITN, and VISIT each VISITNUM, if it has one name for each."""
    named = adam.text_twin(column)
    if named == column or named not in rows.names:
        return {}
    numbers = rows.column(column).levels
    words = rows.column(named).levels
    pairs = np.unique(np.column_stack([numbers.codes, words.codes])[numbers.codes >= 0], axis=0)
    is_one_to_one = all(len(set(codes)) == len(pairs) for codes in pairs.T)
    if (pairs < 0).any() or not is_one_to_one:
        return {}
    return {numbers.names[number]: words.names[word] for number, word in pairs}


def redundant_visits(
    values: Mapping[str, np.ndarray], baselines: Sequence[np.ndarray], timed: Sequence[str]
) -> dict[str, str]:
    """The visits whose values show them to be the baseline or a copy, with which of those.

    ``values`` has each visit's outcomes, and ``baselines`` the covariates, for the same patients.
    """
    kinds = {visit: BASELINE for visit in values if _is_baseline(values[visit], baselines)}

    def likeliest_copy_first(visit: str) -> tuple[int, int]:
        """A copy and its source equal each other. The copy has no time, or more patients."""
        place = timed.index(visit) if visit in timed else len(timed)
        return -place, int(np.isnan(values[visit]).sum())

    for visit in sorted(values, key=likeliest_copy_first):
        others = [values[other] for other in values if other != visit and other not in kinds]
        if visit not in kinds and others and _is_a_copy(values[visit], np.array(others)):
            kinds[visit] = COPY
    return kinds


def _is_baseline(outcomes: np.ndarray, baselines: Sequence[np.ndarray]) -> bool:
    """The outcome there equals a covariate, or is a change and so always 0."""
    for baseline in (np.zeros(len(outcomes)), *baselines):
        both = ~np.isnan(outcomes) & ~np.isnan(baseline)
        if both.sum() >= _FEWEST_TO_COMPARE and (outcomes == baseline)[both].all():
            return True
    return False


def _is_a_copy(outcomes: np.ndarray, others: np.ndarray) -> bool:
    """Nearly everyone has the same value at another visit, and not because values are few."""
    both = ~np.isnan(outcomes) & ~np.isnan(others).all(0)
    if both.sum() < _FEWEST_TO_COMPARE:
        return False
    outcomes, others = outcomes[both], others[:, both]
    if (others == outcomes).any(0).mean() < _NEARLY_ALL:
        return False
    values, counts = np.unique(outcomes, return_counts=True)
    chance_of_value = pd.Series(counts / len(outcomes), values)
    by_chance = pd.Series(others.ravel()).map(chance_of_value).sum() / len(outcomes)
    return bool(by_chance < 0.9)


def follows_dropout(last: np.ndarray, before: np.ndarray) -> bool:
    """Whether most who have a visit lack the one before, as at an early termination."""
    attended = ~np.isnan(last)
    return bool(attended.any() and np.isnan(before[attended]).mean() > 0.5)


def marked_visits(rows: Selection, visit: pd.Series, has_outcome: np.ndarray) -> dict[str, str]:
    """The visits whose every outcome ADaM marks as the baseline, or as imputed."""
    marks = {}
    if name := adam.derivation_column(rows.names):
        levels = rows.column(name).levels
        marks[COPY] = np.array([*map(adam.is_imputed, levels.names), False])[levels.codes]
    if adam.BASELINE_FLAG in rows.names:
        marks[BASELINE] = rows.column(adam.BASELINE_FLAG).matches(["Y"])
    kinds: dict[str, str] = {}
    for kind, is_marked in marks.items():
        wholly = pd.Series(is_marked)[has_outcome].groupby(visit, observed=True).all()
        kinds |= dict.fromkeys(wholly.index[wholly], kind)
    return kinds

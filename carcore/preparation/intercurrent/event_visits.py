"""Which of the analysed visits an intercurrent event's "first affected visit" means."""

import re
from collections.abc import Sequence

import numpy as np

from carcore.conventions.visits import (
    BASELINE,
    has_special_number,
    in_time_order,
    times_of,
    why_no_outcome,
)
from carcore.errors import quoted
from carcore.preparation.rows.schedule import order_visits, visit_words
from carcore.preparation.rows.selection import Selection
from carcore.preparation.rows.visits import LongVisits
from carcore.table import Levels


class EventVisits:
    """Places a visit's name among ``visits``, which are those analysed, in their order."""

    def __init__(self, visits: Sequence[str], rows: Selection, long: LongVisits | None) -> None:
        self._visits = list(visits)
        self._rows = rows
        self._long = long

    def positions(self, names: Sequence[str], column: str, notes: list[str]) -> list[int | None]:
        """For each name, the first analysed visit at or after it; None if it is no known visit."""
        in_file = [self._in_file(name) for name in names]
        if not any(in_file) and (by_number := self._by_their_numbers(names)):
            notes.append(
                f'The numbers in "{column}" were matched to those in the names of the visits: '
                f'{names[0]} is "{self._visits[by_number[0]]}".'
            )
            return list(by_number)
        positions = [None if name is None else self._position(name) for name in in_file]
        if between := [name for name in in_file if name and name not in self._visits]:
            notes.append(
                f'"{column}" names {quoted(between)}, outside the visits that are analysed. Such '
                "an event affects the analysed visits after it, if there are any."
            )
        return positions

    def _in_file(self, name: str) -> str | None:
        """What the file calls this visit, if it has it."""
        if self._long is None:
            return _found(name, self._rows.names)
        words = visit_words(self._long.rows, self._long.column)
        number_of = {word: number for number, word in words.items()}
        known = self._long.name_of(number_of.get(_found(name, list(number_of)) or "", name))
        return known if known in self._long.in_file else None

    def _by_their_numbers(self, names: Sequence[str]) -> list[int]:
        """The positions of 4 and 8 among "Week 4" and "Week 8", if every name is such a number."""
        numbers = [re.findall(r"\d+(?:\.\d+)?", visit) for visit in self._visits]
        if any(len(found) != 1 for found in numbers):
            return []
        own = [float(found[0]) for found in numbers]
        if len(set(own)) < len(own):
            return []
        levels = Levels(np.zeros(0, int), tuple(map(str, own)), tuple(map(str, own)))
        matches = [levels.find(name) for name in names]
        return [match[0] for match in matches] if all(matches) else []

    def _position(self, name: str) -> int | None:
        if name in self._visits:
            return self._visits.index(name)
        if why_no_outcome(name) == BASELINE:
            return 0
        together = [*self._visits, name]
        if self._long is None:
            in_order = in_time_order(together)
            is_timed = len(times_of(together)) == len(together)
        else:
            schedule = order_visits(together, self._long.rows, self._long.column)
            in_order = schedule.visits
            is_timed = schedule.is_certain and name in schedule.timed
        keeps_order = [visit for visit in in_order if visit != name] == self._visits
        if is_timed and keeps_order and not has_special_number(name, together):
            return in_order.index(name)
        return None


def _found(name: str, among: Sequence[str]) -> str | None:
    positions = Levels(np.zeros(0, int), tuple(among), tuple(among)).find(name)
    return among[positions[0]] if len(positions) == 1 else None

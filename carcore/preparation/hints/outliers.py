"""A covariate value so far from the rest that it may be mistyped."""

from collections.abc import Iterator, Sequence

import numpy as np

from carcore.errors import listed
from carcore.preparation.hints.missing_codes import likely_missing_codes
from carcore.table import Column

_MOST = 3  # values that may hide each other
_FEWEST_PATIENTS = 20
_FARTHER = 3  # times as far from the median as any of the rest
_FARTHER_IN_LOGS = 1.5  # so that a skewed laboratory value's own tail passes
_SHARE_OF_SQUARES = 0.25  # with less, the slope is little harmed


def outlying_values(columns: Sequence[Column]) -> Iterator[str]:
    for column in columns:
        known = np.flatnonzero(~np.isnan(column.numbers))
        values = column.numbers[known]
        if not len(far := _outliers(values)):
            continue
        if {f"{x:.12g}" for x in values[far]} <= set(likely_missing_codes(column)):
            continue  # already pointed out, as a missing code
        cells = listed(f"{values[i]:.12g} in row {column.rows[known[i]]}" for i in sorted(far))
        rest = np.delete(values, far)
        yield (
            f'"{column.name}" is {cells}, and otherwise from {rest.min():.4g} to {rest.max():.4g}. '
            "A value so far out can erase the gain from adjusting. Correct it if it is mistyped, "
            "or declare it a missing code."
        )


def _outliers(values: np.ndarray) -> np.ndarray:
    """The positions of up to three values that lie far beyond all the others."""
    none = np.zeros(0, int)
    if len(values) < _FEWEST_PATIENTS:
        return none
    distance = np.abs(values - np.median(values))
    farthest = np.argpartition(-distance, _MOST)[: _MOST + 1]
    farthest = farthest[np.argsort(-distance[farthest])]
    for count in range(_MOST, 0, -1):
        far = farthest[:count]
        stand_apart = distance[far[-1]] > _FARTHER * distance[farthest[count]]
        sway_the_slope = (distance[far] ** 2).sum() > _SHARE_OF_SQUARES * (distance**2).sum()
        if stand_apart and sway_the_slope and _is_far_in_logs(values[far], np.delete(values, far)):
            return far
    return none


def _is_far_in_logs(far: np.ndarray, rest: np.ndarray) -> bool:
    if rest.min() == rest.max():
        return False  # a rare flag
    if rest.min() < 0 or far.min() < rest.max():
        return True
    logs = np.log(rest[rest > 0])
    centre = np.median(logs)
    return bool(np.log(far.min()) - centre > _FARTHER_IN_LOGS * (logs.max() - centre))

"""Estimators that would add nothing to a plot, each kind said in a line."""

from collections.abc import Sequence

from carcore import Estimate
from carcore.catalog import ESTIMATORS, MISSING_METHODS, REGRESSIONS
from carcore.errors import counted

_MOST_NAMED = 3


def collapse(panel: Sequence[Estimate]) -> tuple[list[Estimate], list[str]]:
    """The primary and one of each distinct result; and lines for the others."""
    kept = [each for each in panel if each.primary]
    twins: list[str] = []
    absent: dict[str, list[str]] = {}
    for each in (each for each in panel if not each.primary):
        twin = next((k for k in kept if k.same_as(each) and k.status == each.status), None)
        if not each.available:
            absent.setdefault(each.notes[0], []).append(each.label)
        elif twin:
            twins.append(_equality(each, twin))
        else:
            kept.append(each)
    lines = [f"Not available: {_some(names)}. {why}" for why, names in absent.items()]
    kinds = [*dict.fromkeys(twins)]
    which = f" ({'; '.join(kinds)})" * (len(kinds) <= _MOST_NAMED)
    lines += [
        f"Left out as identical to one shown: {counted(len(twins), 'estimator')}{which}."
    ] * bool(twins)
    return [each for each in panel if any(each is one for one in kept)], lines


def _equality(*pair: Estimate) -> str:
    """By what tells the two apart."""
    first, second = (ESTIMATORS[each.estimator] for each in pair)
    if first.missing != second.missing:
        return f"{MISSING_METHODS[first.missing]} as {MISSING_METHODS[second.missing]}"
    return " as ".join(
        REGRESSIONS[e.regression] + " by stratum" * e.specific for e in (first, second)
    )


def _some(names: list[str]) -> str:
    return "; ".join(names) if len(names) <= _MOST_NAMED else counted(len(names), "estimator")

"""Estimators that would add nothing to a plot, each kind said in a line."""

from collections.abc import Sequence

from carcore import Estimate
from carcore.errors import counted

_MOST_NAMED = 4


def collapse(panel: Sequence[Estimate]) -> tuple[list[Estimate], list[str]]:
    """The primary and one of each distinct result; and lines for the others."""
    kept = [each for each in panel if each.primary]
    twins: list[str] = []
    absent: dict[str, list[str]] = {}
    for each in (each for each in panel if not each.primary):
        twin = next((k for k in kept if k.same_as(each) and k.status == each.status), None)
        if not each.available:
            absent.setdefault(each.notes[0], []).append(each.estimator)
        elif twin:
            twins.append(f"{each.estimator} = {twin.estimator}")
        else:
            kept.append(each)
    lines = [f"Not available: {_some(names)}. {why}" for why, names in absent.items()]
    lines += [f"Left out as identical to one that is shown: {_some(twins)}."] * bool(twins)
    return [each for each in panel if any(each is one for one in kept)], lines


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= _MOST_NAMED else counted(len(names), "estimator")

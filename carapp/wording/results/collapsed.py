"""Estimators that would add nothing to a plot, each kind said in a line."""

from collections.abc import Sequence

from carapp.elements.names import adjustment_name, estimator_name
from carcore import Estimate
from carcore.catalog import ESTIMATORS, REGRESSIONS, Estimator
from carcore.errors import counted
from carcore.preparation import Trial

_MOST_NAMED = 3  # more than these are only counted


def collapse(trial: Trial, panel: Sequence[Estimate]) -> tuple[list[Estimate], list[str]]:
    """The estimates to plot, and lines of text that account for the others.

    Those plotted are the primary and one of each distinct result, in the panel's order.
    """
    kept = [estimate for estimate in panel if estimate.primary]
    equalities: list[str] = []
    unavailable: dict[str, list[str]] = {}  # the estimators' labels, by the reason
    for estimate in panel:
        if estimate.primary:
            continue
        if not estimate.available:
            unavailable.setdefault(estimate.notes[0], []).append(
                estimator_name(trial, estimate.estimator)
            )
        elif twin := _twin(estimate, kept):
            equalities.append(_equality(trial, estimate, twin))
        else:
            kept.append(estimate)

    lines = [f"Not available: {_named(labels)}. {why}" for why, labels in unavailable.items()]
    if equalities:
        lines.append(_left_out_as_identical(equalities))
    in_order = [estimate for estimate in panel if any(estimate is other for other in kept)]
    return in_order, lines


def _twin(estimate: Estimate, kept: Sequence[Estimate]) -> Estimate | None:
    for other in kept:
        if other.same_as(estimate) and other.status == estimate.status:
            return other
    return None


def _equality(trial: Trial, estimate: Estimate, twin: Estimate) -> str:
    """Two estimators with one result, as "this as that", each named by what tells them apart."""
    first = ESTIMATORS[estimate.estimator]
    second = ESTIMATORS[twin.estimator]
    is_about_gaps = "none" not in (first.missing, second.missing) or not trial.covariates
    if first.missing != second.missing and is_about_gaps and not trial.batch.gaps.any():
        return "no covariate has a gap" if trial.covariates else "there are no covariates"
    if first.missing != second.missing:
        return (
            f"{adjustment_name(trial, first.missing)} as {adjustment_name(trial, second.missing)}"
        )
    return f"{_regression(first)} as {_regression(second)}"


def _regression(estimator: Estimator) -> str:
    name = REGRESSIONS[estimator.regression]
    return f"{name} by stratum" if estimator.specific else name


def _left_out_as_identical(equalities: list[str]) -> str:
    text = f"Left out as identical to one shown: {counted(len(equalities), 'estimator')}"
    distinct = list(dict.fromkeys(equalities))
    if len(distinct) <= _MOST_NAMED:
        text += f" ({'; '.join(distinct)})"
    return f"{text}."


def _named(labels: list[str]) -> str:
    distinct = dict.fromkeys(labels)
    return (
        "; ".join(distinct) if len(distinct) <= _MOST_NAMED else counted(len(labels), "estimator")
    )

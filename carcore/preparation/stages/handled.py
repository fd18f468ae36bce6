"""Stage 3: the outcomes as the plan's strategies leave them: docs/intercurrent.md."""

from dataclasses import dataclass, replace

import numpy as np

from carcore.catalog import OUTCOME_TYPES, REFERENCE_BASED, STRATEGIES
from carcore.doubts import Doubt
from carcore.errors import DataError, PlanError, counted, quoted
from carcore.estimation.imputation.strategies import Events
from carcore.outcomes import Binary, Continuous, Outcome, Repeated
from carcore.plan import Plan
from carcore.preparation.intercurrent.order import order_doubts, order_notes
from carcore.preparation.intercurrent.reading import ReadEvents, read_events
from carcore.preparation.stages.everyone import Everyone
from carcore.preparation.stages.records import Records


@dataclass(frozen=True)
class Handled:
    """What was done about intercurrent events. Each array has an entry for each of ``Patients``."""

    events: Events
    reason: np.ndarray  # its name; "" if there is no event, or none is recorded
    discarded: np.ndarray  # how many observed values a hypothetical strategy sets aside
    failed_by_event: np.ndarray  # counted as a failure, under the composite strategy
    failed_by_gap: np.ndarray  # counted as a failure, for want of an outcome
    doubts: tuple[Doubt, ...]
    notes: list[str]
    warnings: list[str]


def apply_strategies(records: Records, everyone: Everyone) -> tuple[Everyone, Handled]:
    plan = records.plan
    outcome = everyone.outcome
    n = everyone.patients.n
    _check_type(plan, outcome)
    read = ReadEvents(Events.none(n), np.full(n, ""), [], [])
    discarded = np.zeros(n, int)
    if plan.intercurrent:
        read = read_events(records, everyone.patients, outcome, everyone.is_randomized)
        outcome, discarded = _without_discarded(outcome, read.events)

    # A patient whose strata or covariates are unknown cannot be analysed, even as a failure.
    can_fail = everyone.is_randomized & everyone.has_baseline
    by_event = read.events.under("composite") & can_fail
    by_gap = outcome.missing & ~by_event & can_fail & (plan.missing_outcome == "failure")
    if by_event.any() or by_gap.any():
        failure = 0.0 if plan.benefit == "higher" else 1.0
        outcome = replace(outcome, values=np.where(by_event | by_gap, failure, outcome.values))
    if plan.intercurrent and isinstance(outcome, Continuous):
        outcome = replace(outcome, events=read.events, weighted=plan.missing_outcome == "weight")

    notes = [*read.notes, *order_notes(plan, outcome)]
    if discarded.any():
        _check_arms(records, everyone, outcome)
        notes.append(
            f"The hypothetical strategy sets aside {counted(int(discarded.sum()), 'outcome')} "
            "seen after an intercurrent event. Every table and estimator counts them as missing."
        )
    doubts = order_doubts(plan, outcome)
    handled = Handled(
        read.events, read.reason, discarded, by_event, by_gap, doubts, notes, read.warnings
    )
    return _with_outcome(everyone, outcome, by_event), handled


def _check_type(plan: Plan, outcome: Outcome) -> None:
    is_one = f'"{plan.outcome}" is {OUTCOME_TYPES[outcome.kind]}'
    if plan.missing_outcome == "failure" and not isinstance(outcome, Binary):
        raise PlanError(
            f"Only a binary outcome can be counted as a failure where it is missing, and {is_one}. "
            'Change "missing_outcome", or give a "responder" cut.'
        )
    if not plan.intercurrent:
        return
    if not isinstance(outcome, Binary | Continuous):
        raise PlanError(
            f"Intercurrent strategies need a continuous or binary outcome, and {is_one}. "
            'Remove "intercurrent", and build the events into the outcome instead.'
        )
    unsuited = REFERENCE_BASED if isinstance(outcome, Binary) else ("composite",)
    for strategy in plan.intercurrent.strategies:
        if strategy in unsuited:
            choices = quoted(name for name in STRATEGIES if name not in unsuited)
            raise PlanError(
                f'The strategy "{strategy}" does not apply, because {is_one}. Choose another '
                f'("intercurrent"), among {choices}.'
            )


def _without_discarded(outcome: Outcome, events: Events) -> tuple[Outcome, np.ndarray]:
    """The outcome without what a hypothetical strategy discards, and each patient's count of it."""
    observed = outcome.by_visit if isinstance(outcome, Repeated) else outcome.values[:, None]
    kept = events.kept(observed)
    is_discarded = np.isnan(kept) & ~np.isnan(observed)
    at_primary = is_discarded[:, 0]
    if isinstance(outcome, Repeated):
        at_primary = is_discarded @ outcome.weights(outcome.primary) > 0
        outcome = replace(outcome, by_visit=kept, imputed=outcome.imputed & ~is_discarded)
    values = np.where(at_primary, np.nan, outcome.values)
    return replace(outcome, values=values), is_discarded.sum(1)


def _check_arms(records: Records, everyone: Everyone, outcome: Outcome) -> None:
    has_outcome = everyone.is_randomized & ~outcome.missing
    counts = np.bincount(everyone.arm[has_outcome], minlength=len(records.arms.names))
    if empty := [name for name, count in zip(records.arms.names, counts, strict=True) if not count]:
        raise DataError(
            f"The hypothetical strategy sets aside every outcome of arm {quoted(empty)}. Check the "
            'columns of "intercurrent", or choose another strategy.'
        )


def _with_outcome(everyone: Everyone, outcome: Outcome, is_replaced: np.ndarray) -> Everyone:
    """A value that is no longer used is not counted among those that the file marks as imputed."""
    is_imputed = everyone.is_imputed & ~outcome.missing & ~is_replaced
    n_imputed = outcome.imputed.sum(1) if isinstance(outcome, Repeated) else is_imputed
    return replace(everyone, outcome=outcome, is_imputed=is_imputed, n_imputed=n_imputed)

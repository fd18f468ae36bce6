"""Reading a time to an event: how long each patient was followed, and how that ended."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from carcore.conventions import adam, events
from carcore.doubts import Doubt
from carcore.errors import DataError, PlanError, counted, listed, quoted
from carcore.estimation.batch import Array
from carcore.outcomes.base import Source, refuse_cells
from carcore.plan import Plan
from carcore.table import Column, Levels
from carcore.table.dates import agree, readings_in_days, unclear_dates
from carcore.table.matching import find_level
from carcore.table.values import levels_of, numbers_of

_ROUNDING = 1.5e-8  # of the mean time; as in R's survival package
_MORE_OFTEN_BLANK = 0.1  # the censored's share without a time, beyond that of the events


@dataclass(frozen=True)
class Status:
    had_event: Array  # 1, 0 or NaN
    events: tuple[str, ...]  # the values that are the event
    doubts: tuple[Doubt, ...]
    had_competing: Array  # 1, 0 or NaN
    competing: tuple[str, ...]  # the values that rule the event out


def read_times(source: Source, plan: Plan, notes: list[str]) -> Array:
    column = source(plan.outcome)
    if plan.start:
        times = _days_between(source(plan.start), column)
        fault = f'is before "{plan.start}"'
        notes.append(f'The time is that from "{plan.start}" to "{column.name}", in days.')
    elif column.kind == "date":
        raise DataError(
            f'Column "{column.name}" holds dates. To use the time up to them, name the column of '
            'the dates on which follow-up began ("start").'
        )
    else:
        times = numbers_of(column)
        fault = "is negative"
    refuse_cells(column, times < 0, fault, "Correct it, or declare it a missing code.")
    return _with_near_ties_joined(times, plan.horizon)


def _days_between(start: Column, end: Column) -> Array:
    for column in (start, end):
        if column.kind != "date":
            raise DataError(
                f'With a start date, "{column.name}" must hold dates, such as 2024-03-31. If the '
                'outcome is already a length of time, remove "start".'
            )
    remedy = "Give the date on which follow-up began, or make the outcome missing too."
    refuse_cells(start, start.missing & ~end.missing, "is missing beside an end date", remedy)
    starts, ends = readings_in_days(start), readings_in_days(end)
    # One file writes its dates in one way, so either column can settle day against month.
    forms = [form for form in starts if form in ends]
    days = []
    for column, readings in ((start, starts), (end, ends)):
        candidates = [readings[form] for form in forms or readings]
        if not agree(candidates):
            raise DataError(unclear_dates(column.name, len(candidates)))
        days.append(candidates[0])
    return np.asarray(days[1] - days[0])


def _with_near_ties_joined(times: Array, horizon: float | None) -> Array:
    """Times got by subtraction differ in their last digits, from each other or the horizon."""
    known = ~np.isnan(times)
    distinct, place = np.unique(times[known], return_inverse=True)
    if not len(distinct):
        return times
    tolerance = _ROUNDING * distinct.mean()
    if horizon:
        distinct = np.where(np.abs(distinct - horizon) <= tolerance, horizon, distinct)
    starts_a_tie = np.diff(distinct, prepend=-np.inf) > tolerance
    first_of_tie = distinct[starts_a_tie][np.cumsum(starts_a_tie) - 1]
    joined = times.copy()
    joined[known] = first_of_tie[place]
    return joined


def read_status(status: Column, times: Array, plan: Plan, notes: list[str]) -> Status:
    remedy = (
        "Say in the file whether that time ended in the event, or make the time missing too. A "
        "filter on the status would leave those patients out of the population."
    )
    refuse_cells(status, status.missing & ~np.isnan(times), "is missing beside a time", remedy)
    levels = levels_of(status, plan, notes)
    if plan.events:
        chosen = [find_level(levels, value, status.name) for value in plan.events]
        doubts = _contradictions(status.name, levels, chosen)
    else:
        event, doubts = _event_by_convention(status.name, levels, notes)
        chosen = [event]
    competing = _competing_levels(status.name, levels, chosen, plan)
    is_censored = ~np.isin(np.arange(len(levels.names)), [*chosen, *competing])
    censored = list(compress(levels.names, is_censored))
    if len(censored) > 1 and plan.competing is None and not adam.is_censoring_flag(status.name):
        doubts.append(_competing_doubt(status.name, levels, censored))
    elif len(censored) > 1:
        notes.append(f'In "{status.name}", {quoted(censored)} are all treated as censored.')

    def ended_in(values: list[int]) -> Array:
        return np.where(levels.codes < 0, np.nan, np.isin(levels.codes, values))

    doubts += _censored_without_times(status, ended_in(chosen + competing), times, plan)
    doubts += _competing_without_times(ended_in(competing), times, plan)
    return Status(
        had_event=ended_in(chosen),
        events=tuple(levels.names[level] for level in chosen),
        doubts=tuple(doubts),
        had_competing=ended_in(competing),
        competing=tuple(levels.names[level] for level in competing),
    )


def _competing_levels(column: str, levels: Levels, events: list[int], plan: Plan) -> list[int]:
    competing = [find_level(levels, value, column) for value in plan.competing or ()]
    if both := [levels.names[level] for level in competing if level in events]:
        raise PlanError(
            f'In "{column}", {quoted(both)} cannot be the event and compete with it. Remove it '
            'from "event" or from "competing".'
        )
    return list(dict.fromkeys(competing))


def _competing_doubt(column: str, levels: Levels, censored: list[str]) -> Doubt:
    counts = dict(zip(levels.names, levels.counts.tolist(), strict=True))
    candidates = [name for name in censored if not events.means_censored(name)] or censored
    answers: dict[str, dict[str, list[str]]] = {
        f'"{name}" ({counts[name]:,}) rules it out': {"competing": [name]} for name in candidates
    }
    if 1 < len(candidates) < len(censored):
        answers[f"{quoted(candidates)} all rule it out"] = {"competing": candidates}
    answers["None does: those patients could still have had the event"] = {"competing": []}
    return Doubt(
        "outcome",
        f'In "{column}", {quoted(censored)} were all taken as censored, which is a guess. If one '
        "rules the event out, as death does a relapse, the curves overstate the risk and the "
        'hazard ratio is cause-specific. List such values ("competing"), or give an empty list.',
        f'Besides the event, "{column}" holds {quoted(censored)}. Does any of them rule the event '
        "out, as death does a relapse?",
        answers,
    )


def _competing_without_times(had_competing: Array, times: Array, plan: Plan) -> list[Doubt]:
    """Such patients never have the event, so leaving them out raises its incidence."""
    blank = np.isnan(times)
    competes, others = had_competing == 1, had_competing == 0
    if not competes.any() or not others.any():
        return []
    if blank[competes].mean() - blank[others].mean() <= _MORE_OFTEN_BLANK:
        return []
    caution = (
        f'"{plan.outcome}" is blank for {int(blank[competes].sum()):,} of the '
        f"{counted(int(competes.sum()), 'patient')} with a competing event. Leaving them out "
        "overstates the risk. Give each the time of that event."
    )
    return [Doubt("missing", caution)]


def _event_by_convention(column: str, levels: Levels, notes: list[str]) -> tuple[int, list[Doubt]]:
    """The level that is the event where the plan names none, and a doubt if that is a guess."""
    counts = [f'"{name}" ({n:,})' for name, n in zip(levels.names, levels.counts, strict=True)]
    if (event := events.certain_event(column, levels.names)) is not None:
        notes.append(f'In "{column}", {event} was counted as the event.')
        return levels.names.index(event), []
    if levels.names not in (("0", "1"), ("False", "True")) or events.may_flag_censoring(column):
        raise PlanError(
            f'Name the value of "{column}" that is the event ("event"): {listed(counts)}.'
        )
    doubt = Doubt(
        "outcome",
        f'In "{column}", {levels.names[1]} was taken as the event ({levels.counts[1]:,} patients) '
        f"and {levels.names[0]} as censored ({levels.counts[0]:,}), which is a guess: the name "
        'does not say. The other way round gives another result. Name the event ("event").',
        f'Which value of "{column}" is the event?',
        {words: {"event": name} for words, name in zip(counts, levels.names, strict=True)},
    )
    return 1, [doubt]


def _contradictions(column: str, levels: Levels, chosen: Sequence[int]) -> list[Doubt]:
    names = [levels.names[level] for level in chosen]
    is_adam = adam.is_censoring_flag(column)
    usual = events.certain_event(adam.CENSORING if is_adam else column, levels.names)
    if usual is None or usual in names:
        return []
    convention = f'that name says that "{usual}" is the event'
    if is_adam:
        convention = "in ADaM 0 is the event, and 1 is censored"
    caution = (
        f'The plan counts {quoted(names)} of "{column}" as the event, but {convention}. '
        'Check the event ("event").'
    )
    return [Doubt("outcome", caution)]


def _censored_without_times(
    status: Column, had_event: Array, times: Array, plan: Plan
) -> list[Doubt]:
    """Leaving out the censored would compare only those who had the event."""
    blank = np.isnan(times)
    censored, with_event = had_event == 0, had_event == 1
    remedy = "Give each censored patient the time of their last follow-up."
    if not censored.any():
        if not blank.any():
            return []
        caution = (
            f"No patient is censored, and {counted(int(blank.sum()), 'patient')} without a time "
            f"were left out. If they did not have the event, the result is wrong. {remedy}"
        )
        return [Doubt("missing", caution)]
    lacking = (
        f'"{plan.outcome}" is blank for {int(blank[censored].sum()):,} of the '
        f'{counted(int(censored.sum()), "patient")} whom "{status.name}" marks as censored'
    )
    excess = blank[censored].mean() - (blank[with_event].mean() if with_event.any() else 0)
    if excess > 0.5:
        raise DataError(f"{lacking}, so mostly those with the event would be compared. {remedy}")
    if excess > _MORE_OFTEN_BLANK:
        return [Doubt("missing", f"{lacking}. Leaving them out overstates the risk. {remedy}")]
    return []

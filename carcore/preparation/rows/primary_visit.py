"""An outcome's values by visit, with the primary visit stated, certain or guessed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from carcore.conventions.visits import BASELINE
from carcore.doubts import Doubt
from carcore.errors import DataError, PlanError, listed, nearest, quoted
from carcore.estimation.repeated.engine import ModelChoices
from carcore.outcomes import Repeated
from carcore.plan import AVERAGE, Plan
from carcore.preparation.rows.schedule import COPY, Schedule, follows_dropout


@dataclass(frozen=True)
class ByVisit:
    """What a long or a wide file holds at the visits that are to be analysed."""

    schedule: Schedule  # with those that were listed and are absent, or were left out
    names: list[str]  # of the columns of the two arrays
    values: np.ndarray  # (n, T)
    imputed: np.ndarray  # (n, T)
    odd: Mapping[str, str]  # the visits that are no scheduled outcome, with what they are instead
    in_file: Sequence[str]  # every visit that the file has


def repeated_outcome(
    by_visit: ByVisit, stated_primary: str | None, plan: Plan, notes: list[str]
) -> Repeated:
    has_outcomes = ~np.isnan(by_visit.values).all(0)
    visits = [name for name, kept in zip(by_visit.names, has_outcomes, strict=True) if kept]
    if not visits:
        raise DataError(
            f'No patient has a value of "{plan.outcome}" at any visit. Check the visits and the '
            "filters."
        )
    values = by_visit.values[:, has_outcomes]
    _note_the_visits(by_visit, visits, notes)

    primary = stated_primary or _default_primary(by_visit, visits)
    if primary not in (*visits, AVERAGE):
        raise PlanError(
            f'The primary visit "{primary}" is not one with outcomes. '
            f"{nearest(primary, [*visits, AVERAGE])}"
        )
    doubts = _contradictions(by_visit, visits, primary, notes)
    if primary == AVERAGE:
        doubts += _guessed_average(by_visit, visits, plan)
    elif not stated_primary:
        doubts += _guessed_primary(by_visit, visits, values, primary, plan, notes)
    return Repeated(
        values.mean(1) if primary == AVERAGE else values[:, visits.index(primary)],
        plan.transform == "log",
        by_visit=values,
        imputed=by_visit.imputed[:, has_outcomes] & ~np.isnan(values),
        visits=tuple(visits),
        primary=primary,
        weighted=plan.missing_outcome == "weight",
        choices=_model_choices(plan),
        order_is_certain=by_visit.schedule.is_certain,
        obstacle=_obstacle(by_visit, visits, values),
        doubts=tuple(doubts),
    )


def _note_the_visits(by_visit: ByVisit, visits: list[str], notes: list[str]) -> None:
    left_out = {name: kind for name, kind in by_visit.odd.items() if name not in by_visit.names}
    if left_out:
        named = [f'"{name}" ({kind})' for name, kind in left_out.items()]
        if len(named) > 8:
            named[8:] = [f"{len(named) - 8} more"]
        notes.append(
            f"Left out of the outcome's visits: {listed(named)}. To analyse such a visit, list it "
            'among the visits ("values").'
        )
    empty = [name for name in by_visit.schedule.visits if name not in (*visits, *left_out)]
    if empty:
        notes.append(
            f"No patient has an outcome at {quoted(empty)}, so that is not among the visits."
        )
    if len(visits) == 1:
        notes.append(f'There is one visit, "{visits[0]}", so the mixed model is an ANCOVA.')


def _default_primary(by_visit: ByVisit, visits: list[str]) -> str:
    scheduled = [name for name in visits if name not in by_visit.odd]
    return by_visit.schedule.last(scheduled or visits)


def _contradictions(
    by_visit: ByVisit, visits: list[str], primary: str, notes: list[str]
) -> list[Doubt]:
    """The plan's visits are used whatever they look like."""
    doubts = []
    for name in visits:
        if kind := by_visit.odd.get(name):
            text = (
                f'The visit "{name}" is analysed as an outcome, as the plan asks, but it looks '
                f"like no scheduled one ({kind}). If so, take it off the visits."
            )
            if primary in (name, AVERAGE):
                doubts.append(Doubt("outcome", text))
            else:
                notes.append(text)
    return doubts


def _guessed_primary(
    by_visit: ByVisit,
    visits: list[str],
    values: np.ndarray,
    primary: str,
    plan: Plan,
    notes: list[str],
) -> list[Doubt]:
    reason = _why_unsure(by_visit, visits, values, primary)
    if reason is None:
        if len(visits) > 1:
            notes.append(
                f'The visits were taken in the order {quoted(visits, 24)}, and "{primary}" is '
                'primary as the last. To change that, name the "primary" one.'
            )
        return []
    keys = plan.to_dict()["visits"]
    return [
        Doubt(
            "outcome",
            f'"{primary}" was taken as the primary visit, which is a guess: {reason} Name the '
            'primary visit ("primary" in "visits").',
            f"Which visit is primary? {reason[0].upper()}{reason[1:]}",
            {name: {"visits": keys | {"primary": name}} for name in visits},
        )
    ]


def _why_unsure(
    by_visit: ByVisit, visits: list[str], values: np.ndarray, primary: str
) -> str | None:
    schedule = by_visit.schedule
    later = schedule.visits[schedule.visits.index(primary) + 1 :]
    for name in later:
        if name not in by_visit.in_file:
            return f'the file lacks the later "{name}". {nearest(name, by_visit.in_file)}'
        if name not in visits and name not in by_visit.odd:
            return f'the later "{name}" has no outcomes.'
        if name in schedule.timed and by_visit.odd.get(name) in (BASELINE, COPY):
            return f'the later "{name}" only repeats other values.'
    if not schedule.is_surely_last(primary, [name for name in visits if name not in by_visit.odd]):
        return f"the names {quoted(visits, 8)} do not show which is the last that was scheduled."
    place = visits.index(primary)
    is_listed = schedule.source == "plan"
    if place and not is_listed and follows_dropout(values[:, place], values[:, place - 1]):
        return "most who have it lack the visit before, as at an early termination."
    return None


def _guessed_average(by_visit: ByVisit, visits: list[str], plan: Plan) -> list[Doubt]:
    """An average depends on every visit, so each must be known to belong in it."""
    schedule = by_visit.schedule
    keys = plan.to_dict()["visits"]
    if "values" in keys or "columns" in keys or schedule.source == "factor":
        return []
    unknown = [name for name in visits if not schedule.is_scheduled(name, visits)]
    if not unknown:
        return []
    answers = {"All of them": {"visits": keys | {"values": visits}}}
    if known := [name for name in visits if name not in unknown]:
        answers[f"Only {listed(known)}"] = {"visits": keys | {"values": known}}
    caution = (
        f"The average takes in {quoted(unknown)}, which is a guess: the names do not show a "
        'scheduled visit after baseline. List the visits to average ("values" in "visits").'
    )
    return [Doubt("outcome", caution, f"Which of {listed(visits)} are averaged?", answers)]


def _model_choices(plan: Plan) -> ModelChoices:
    assert plan.visits
    shared = plan.visits.shared
    adjusted_for = [*plan.covariates, *plan.strata]
    return ModelChoices(
        structures=tuple(plan.visits.covariance) or ("us",),
        shared=tuple(place for place, name in enumerate(adjusted_for) if name in shared),
        shares_strata=any(name in shared for name in plan.strata),
    )


def _obstacle(by_visit: ByVisit, visits: list[str], values: np.ndarray) -> str:
    """What would explain a mixed model that cannot be fitted, if anything does."""
    causes = {BASELINE: "is the baseline", COPY: "only repeats the values of other visits"}
    for name, at_visit in zip(visits, values.T, strict=True):
        cause = causes.get(by_visit.odd.get(name, ""))
        if np.nanmin(at_visit) == np.nanmax(at_visit):
            cause = "has the same value for everyone"
        if cause:
            return f'The visit "{name}" {cause}, so it cannot be modelled. Take it off the visits.'
    return ""

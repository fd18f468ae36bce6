"""A first plan for an ADaM file of parameters, for the user to confirm as a whole."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from carcore.conventions import adam
from carcore.conventions.visits import BASELINE, why_no_outcome
from carcore.errors import counted
from carcore.preparation.rows.records import parameter_names
from carcore.preparation.rows.schedule import marked_visits, order_visits
from carcore.preparation.rows.selection import Selection
from carcore.preparation.suggestions import suggest_control, suggest_strata, suggest_treatment

Filters = dict[str, list[str]]

_MANY_DROPOUTS = 0.1  # of the population, without the chosen visit but seen at another
_SERIES_COLUMNS = (adam.PERIOD, adam.TIME_POINT, adam.BASELINE_TYPE)


def adam_parameters(rows: Selection) -> dict[str, str]:
    """The codes and names of the parameters that have numbers, a total score first.

    It is empty for another kind of file.
    """
    if not adam.is_parameter_file(rows.names) or not suggest_treatment(rows):
        return {}
    names = parameter_names(rows, adam.PARAMETER)
    levels = rows.unfiltered(adam.PARAMETER).levels
    has_value = ~rows.unfiltered(adam.VALUE).missing & (levels.codes >= 0)
    codes = [levels.names[code] for code in np.unique(levels.codes[has_value])]
    codes.sort(key=lambda code: not adam.is_total_score(code, names[code]))
    return {code: names[code] for code in codes}


def adam_visits(rows: Selection, parameter: str) -> list[str]:
    """The parameter's visits after baseline in order, those that are seldom primary first."""
    if adam.VISIT not in rows.names:
        return []
    kept = Selection(rows.table, {adam.PARAMETER: [parameter]})
    scheduled, others = _visits(kept)
    return others + scheduled


def _visits(kept: Selection) -> tuple[list[str], list[str]]:
    """The visits that are surely scheduled outcomes, and the others after baseline."""
    has_value = ~kept.column(adam.VALUE).missing
    column = kept.column(adam.VISIT)
    names = column.take(np.flatnonzero(has_value)).levels.names
    odd = marked_visits(kept, column.series.astype("str"), has_value)
    odd |= {name: kind for name in names if (kind := why_no_outcome(name))}
    later = [name for name in names if odd.get(name) != BASELINE] or list(names)
    schedule = order_visits(later, kept, adam.VISIT)
    ordinary = [name for name in schedule.visits if name not in odd]
    scheduled = [name for name in ordinary if name in schedule.timed] or ordinary
    return scheduled, [name for name in schedule.visits if name not in scheduled]


def adam_choices(
    rows: Selection, parameter: str, visit: str | None, chosen: Mapping[str, str] | None = None
) -> dict[str, list[str]]:
    """The columns that still tell a patient's records apart, each with its values; "" is blank.

    They are the period, the time point and the type of baseline. Once a value of one is
    ``chosen``, the later ones are judged among its records; otherwise its first value is taken.
    """
    filters = _record_filters(rows, parameter, visit)
    choices = {}
    for name in _SERIES_COLUMNS:
        if name not in rows.names:
            continue
        column = Selection(rows.table, filters).column(name)
        values = [*column.levels.names, ""] if column.missing.any() else list(column.levels.names)
        if len(values) > 1:
            choices[name] = values
            wanted = (chosen or {}).get(name)
            filters[name] = [wanted if wanted in values else values[0]]
    return choices


def unknown_derivations(rows: Selection, parameter: str, visit: str | None) -> list[str]:
    """The values of DTYPE that may mark an imputed record or an observed one."""
    if adam.DERIVATION not in rows.names:
        return []
    kept = Selection(rows.table, _record_filters(rows, parameter, visit))
    marks = kept.column(adam.DERIVATION).levels.names
    return [mark for mark in marks if not (adam.is_imputed(mark) or adam.is_observed(mark))]


def adam_plan(
    rows: Selection,
    parameter: str,
    visit: str | None,
    chosen: Mapping[str, str] | None = None,
    observed: tuple[str, ...] = (),
    all_visits: bool = False,
) -> dict[str, Any]:
    """The keys of a plan for one parameter at one visit.

    Parameters
    ----------
    chosen : a value for columns of ``adam_choices``
    observed : those of ``unknown_derivations`` that count as observed; the others are left out
    all_visits : whether a mixed model uses every scheduled visit, with ``visit`` as primary
    """
    filters = _record_filters(rows, parameter, visit)
    for name, values in adam_choices(rows, parameter, visit, chosen).items():
        wanted = (chosen or {}).get(name)
        filters[name] = [wanted if wanted in values else values[0]]
    if all_visits:
        filters = _flagged(rows, {k: v for k, v in filters.items() if k != adam.VISIT})
    filters |= _observed_records(rows, filters, observed, visit)
    filters |= _population(rows)
    kept = Selection(rows.table, filters)
    treatment = str(suggest_treatment(rows))

    def has_values(name: str) -> bool:
        return name in rows.names and not kept.column(name).missing.all()

    plan: dict[str, Any] = {
        "subject": adam.SUBJECT,
        "filters": filters,
        "outcome": adam.CHANGE if has_values(adam.CHANGE) else adam.VALUE,
        "treatment": treatment,
        "control": suggest_control(kept.column(treatment).levels.with_spellings_merged().names),
        "strata": suggest_strata(Selection(rows.table, filters | _at(visit))),
    }
    if has_values(adam.BASELINE):
        plan["covariates"] = [adam.BASELINE]
    if has_values(adam.CENSORING):
        plan |= {"status": adam.CENSORING, "event": adam.EVENT}
    if all_visits:
        scheduled, _ = _visits(kept)
        values = list(dict.fromkeys([*scheduled, str(visit)]))
        plan["visits"] = {"column": adam.VISIT, "values": values, "primary": visit}
    return {key: value for key, value in plan.items() if value}


def many_dropouts(rows: Selection, plan: Mapping[str, Any]) -> str | None:
    """Says how many a mixed model would keep, if a plan for one visit leaves out many."""
    filters = dict(plan["filters"])
    if adam.VISIT not in filters or "status" in plan:
        return None
    (visit,) = filters.pop(adam.VISIT)
    every_visit = Selection(rows.table, filters)
    scheduled, _ = _visits(every_visit)
    outcome = every_visit.column(plan["outcome"])
    if visit not in scheduled or outcome.series.nunique() <= 2:
        return None

    def patients_at(visits: list[str]) -> int:
        seen = every_visit.column(adam.VISIT).matches(visits) & ~outcome.missing
        return int(every_visit.column(adam.SUBJECT).series[seen].nunique())

    at_visit, at_any = patients_at([visit]), patients_at(scheduled)
    if at_any - at_visit < _MANY_DROPOUTS * at_any:
        return None
    return (
        f"{visit} has an outcome for {counted(at_visit, 'patient')}, and {at_any:,} have one at "
        "some visit."
    )


def adam_remarks(rows: Selection, plan: Mapping[str, Any]) -> list[str]:
    """What the user should know of the treatment before confirming a proposal."""
    remarks = []
    if adam.is_actual_treatment(plan["treatment"]):
        remarks.append(
            f"The only arm column, {plan['treatment']}, is the treatment that patients received. "
            "For an analysis as randomized, join the planned one (TRT01P) from ADSL."
        )
    periods = rows.unfiltered(adam.PERIOD).series.nunique() if adam.PERIOD in rows.names else 1
    if periods > 1 or adam.has_later_periods(rows.names):
        remarks.append(
            "The file has several treatment periods. Only the first compares the arms as "
            "randomized, and no crossover analysis is offered: check that the visit lies in it."
        )
    return remarks


def _at(visit: str | None) -> Filters:
    return {adam.VISIT: [visit]} if visit else {}


def _record_filters(rows: Selection, parameter: str, visit: str | None) -> Filters:
    return _flagged(rows, {adam.PARAMETER: [parameter]} | _at(visit))


def _flagged(rows: Selection, filters: Filters) -> Filters:
    """The filters, with one on the analysis flag if that leaves out some of their records."""
    if adam.ANALYSIS_FLAG not in rows.names:
        return filters
    is_flagged = Selection(rows.table, filters).column(adam.ANALYSIS_FLAG).matches(["Y"])
    if is_flagged.any() and not is_flagged.all():
        return filters | {adam.ANALYSIS_FLAG: ["Y"]}
    return filters


def _observed_records(
    rows: Selection, filters: Filters, observed: tuple[str, ...], visit: str | None
) -> Filters:
    """A filter that leaves out imputed records, so that they count as missing outcomes."""
    if adam.DERIVATION not in rows.names:
        return {}
    column = Selection(rows.table, filters).column(adam.DERIVATION)
    marks = list(column.levels.names)
    wanted = [mark for mark in marks if adam.is_observed(mark) or mark in observed]
    if column.missing.any():
        wanted.insert(0, "")
    if not wanted:
        return {}  # the chosen visit is wholly imputed, and the analysis will say so
    at_visit = Selection(rows.table, filters | _at(visit) | {adam.DERIVATION: wanted})
    if len(wanted) > 1 and _derived_stand_for_all(at_visit):
        return {adam.DERIVATION: [mark for mark in wanted if mark]}
    leaves_some_out = any(mark not in wanted for mark in marks)
    return {adam.DERIVATION: wanted} if leaves_some_out else {}


def _derived_stand_for_all(kept: Selection) -> bool:
    """Whether every patient's readings come with a record that sums them up."""
    subject = kept.column(adam.SUBJECT).series
    is_derived = ~kept.column(adam.DERIVATION).missing
    return bool(subject[is_derived].nunique() == subject.nunique())


def _population(rows: Selection) -> Filters:
    """Judged on the whole file, since those outside it may have no record after baseline."""
    flag = next((flag for flag in adam.POPULATION_FLAGS if flag in rows.names), None)
    if flag is None:
        return {}
    is_inside = rows.unfiltered(flag).matches(["Y"])
    return {flag: ["Y"]} if is_inside.any() and not is_inside.all() else {}

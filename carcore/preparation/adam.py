"""A first plan for an ADaM file of parameters, for the user to confirm as a whole."""

from typing import Any

from carcore.conventions import adam, visits
from carcore.preparation.rows.records import parameter_names
from carcore.preparation.rows.selection import Selection
from carcore.preparation.rows.visits import in_visit_order
from carcore.preparation.suggestions import suggest_control, suggest_strata, suggest_treatment


def adam_parameters(rows: Selection) -> dict[str, str]:
    """The parameters' codes and names, a total score first. Empty for another kind of file."""
    if not adam.is_parameter_file(rows.names) or not suggest_treatment(rows):
        return {}
    names = parameter_names(rows, adam.PARAMETER)
    codes = sorted(names, key=lambda code: not adam.is_total_score(code, names[code]))
    return {code: names[code] for code in codes}


def adam_visits(rows: Selection, parameter: str) -> list[str]:
    """The parameter's visits after baseline in order, those that are seldom primary first."""
    if adam.VISIT not in rows.names:
        return []
    names = Selection(rows.table, {adam.PARAMETER: [parameter]}).column(adam.VISIT).levels.names
    later = [name for name in names if not visits.is_before_treatment(name)]
    in_order = in_visit_order(later or names, rows, adam.VISIT)
    return sorted(in_order, key=lambda name: not visits.is_seldom_primary(name))


def adam_plan(rows: Selection, parameter: str, visit: str | None) -> dict[str, Any]:
    """The keys of a plan for one parameter at one visit."""
    filters = _filters(rows, parameter, visit)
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
        "strata": suggest_strata(kept),
    }
    if has_values(adam.BASELINE):
        plan["covariates"] = [adam.BASELINE]
    if has_values(adam.CENSORING):
        plan |= {"status": adam.CENSORING, "event": adam.EVENT}
    return {key: value for key, value in plan.items() if value}


def _filters(rows: Selection, parameter: str, visit: str | None) -> dict[str, list[str]]:
    """Observed records only, so that values carried forward count as missing outcomes."""
    filters = {adam.PARAMETER: [parameter]}
    if visit:
        filters[adam.VISIT] = [visit]
    wanted = {adam.ANALYSIS_FLAG: "Y", adam.DERIVATION: ""}
    if flags := [flag for flag in adam.POPULATION_FLAGS if flag in rows.names]:
        wanted[flags[0]] = "Y"
    for name, value in wanted.items():
        if name in rows.names:
            column = Selection(rows.table, filters).column(name)
            passes = column.series.eq(value).fillna(False) if value else column.missing
            if passes.any() and not passes.all():
                filters[name] = [value]
    return filters

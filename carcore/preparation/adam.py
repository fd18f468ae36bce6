"""A first plan for an ADaM file of parameters, for the user to confirm as a whole."""

import re
from typing import Any

from carcore.preparation.rows.records import parameter_names
from carcore.preparation.rows.selection import Selection
from carcore.preparation.rows.visits import BEFORE_TREATMENT, in_visit_order
from carcore.preparation.suggestions import suggest_control, suggest_strata, suggest_treatment

_UNSCHEDULED = re.compile(r"(?i)baseline|screen|unsch|end ?(of|point)|last|early|retriev|follow")


def adam_parameters(rows: Selection) -> dict[str, str]:
    """Codes and names, a total score first. Empty if the file is not of this kind."""
    if not {"USUBJID", "PARAMCD", "AVAL"} <= {*rows.names} or not suggest_treatment(rows):
        return {}
    names = parameter_names(rows, "PARAMCD").items()
    return dict(
        sorted(names, key=lambda each: not re.search(r"(?i)tot$|\btotal\b", " ".join(each[::-1])))
    )


def adam_visits(rows: Selection, parameter: str) -> list[str]:
    """The parameter's visits after baseline in order, those that are seldom primary first."""
    if "AVISIT" not in rows.names:
        return []
    own = Selection(rows.table, {"PARAMCD": [parameter]}).column("AVISIT").levels.names
    later = [name for name in own if not BEFORE_TREATMENT.match(name)] or own
    return sorted(
        in_visit_order(later, rows, "AVISIT"), key=lambda name: not _UNSCHEDULED.search(name)
    )


def adam_plan(rows: Selection, parameter: str, visit: str | None) -> dict[str, Any]:
    """Observed records only, so that values carried forward count as missing outcomes."""
    filters = {"PARAMCD": [parameter]} | ({"AVISIT": [visit]} if visit else {})
    population = next((flag for flag in ("ITTFL", "FASFL") if flag in rows.names), None)
    for name, value in (("ANL01FL", "Y"), ("DTYPE", ""), (population, "Y")):
        if name and name in rows.names:
            column = Selection(rows.table, filters).column(name)
            passes = column.series.eq(value).fillna(False) if value else column.missing
            if passes.any() and not passes.all():
                filters[name] = [value]
    kept, treatment = Selection(rows.table, filters), str(suggest_treatment(rows))

    def has(name: str) -> bool:
        return name in rows.names and not kept.column(name).missing.all()

    plan = {
        "subject": "USUBJID",
        "filters": filters,
        "outcome": "CHG" if has("CHG") else "AVAL",
        "treatment": treatment,
        "control": suggest_control(kept.column(treatment).levels.with_spellings_merged().names),
        "strata": suggest_strata(kept),
        "covariates": ["BASE"] * has("BASE"),
    } | ({"status": "CNSR", "event": "0"} if has("CNSR") else {})
    return {key: value for key, value in plan.items() if value}

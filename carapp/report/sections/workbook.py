"""The numbers behind the report's figures and sentences, which only the workbook lists."""

import pandas as pd

from carapp.figures.trial.funnel import has_many_strata
from carapp.report.sections import Analysis
from carapp.wording import tables
from carapp.wording.results import assumptions
from carapp.wording.tables import TextTable
from carcore import diagnostics


def sheets(analysis: Analysis) -> list[TextTable]:
    results, trial = analysis.results, analysis.trial
    numbers: dict[str, pd.DataFrame] = {
        "All estimates": results.to_frame(),
        "Subgroups": diagnostics.effects_by_subgroup(results),
        "Missing outcomes": diagnostics.missing_outcomes(trial),
        "Missingness by arm": diagnostics.missingness_by_arm(trial),
        "Missingness and outcome": diagnostics.missingness_predicts_outcome(trial),
        "Tipping points": diagnostics.tipping_points(results),
    }
    numbers["Intercurrent events"] = diagnostics.intercurrent_events(trial)
    if assumptions.applies(results):
        numbers["Reference-based"] = diagnostics.reference_based(results)
    if not trial.is_matched:
        numbers["Effects by stratum"] = diagnostics.effects_by_stratum(results)
    if analysis.test:
        numbers["Randomization test"] = analysis.test.to_frame()
    if results.plan.margin:
        numbers["Non-inferiority"] = diagnostics.non_inferiority(results)
    if trial.visit:
        numbers["Means by visit"] = diagnostics.means_by_visit(results)
        numbers["Dropout by visit"] = diagnostics.dropout_by_visit(trial)
    if trial.outcome.kind == "binary" and not results.plan.cluster:
        numbers["Miettinen-Nurminen"] = diagnostics.miettinen_nurminen(results)
    if results.plan.competing:
        time = results.plan.horizon or trial.outcome.values.max()
        summary = diagnostics.incidence_summary(trial, time)
        numbers["Cumulative incidence"] = summary.assign(time=time)
    elif trial.outcome.kind == "time_to_event":
        numbers["Survival"] = diagnostics.survival_summary(trial)
    if trial.outcome.kind == "time_to_event":
        numbers["Proportional hazards"] = diagnostics.proportional_hazards_test(results)

    listed = [TextTable(title, [], [], data) for title, data in numbers.items() if len(data)]
    listed.append(tables.flow(trial))
    if has_many_strata(trial):
        listed.append(tables.strata(trial))
    return listed

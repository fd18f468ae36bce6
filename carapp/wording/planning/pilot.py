"""What a trial says about the next one."""

import math

from carapp.elements.numbers import digits_for, number, percent
from carapp.wording.tables import TextTable
from carcore.catalog import ESTIMATORS
from carcore.errors import counted, listed
from carcore.planning import Pilot
from carcore.preparation import Trial
from carcore.simulation import Simulation, planning_table

CAVEAT = (
    "This is for planning your next trial. It uses this trial's outcomes, so choosing this "
    "trial's primary estimator from it would be choosing after the fact."
)


def filled_in(trial: Trial, pilot: Pilot) -> str:
    sentences = [
        f'Starting values come from "{trial.label(trial.plan.outcome)}" in "{trial.table.name}". '
        "The effect is for you to state.",
        log_scale(trial),
        f"The SD is within arms{' and strata' * trial.is_stratified}." * (pilot.sd is not None),
        "R² is out of sample (leave-one-out)." * bool(pilot.covariates),
        "The share missing is set from the share of complete cases." * bool(pilot.missing),
        f'The ratio is that of "{trial.arm_labels[1]}" to control.' * (len(trial.arms) > 2),
    ]
    return " ".join(filter(None, sentences))


def log_scale(trial: Trial) -> str:
    on_logs = trial.outcome.kind == "continuous" and trial.plan.transform == "log"
    return "The outcome is on the log scale, so a difference is the log of a ratio." * on_logs


def power(run: Simulation) -> str:
    """Of the estimator that is advised, beside the strata-only one."""
    table = planning_table(run).set_index("estimator")
    if not table.dependable.iloc[0]:
        return ""
    truths = run.summary.truth[run.summary.measure == "difference"]
    effects = list(dict.fromkeys(f"{each:z.3g}" for each in truths.round(12)))
    if effects == ["0"]:
        return f"With no true effect, it finds one in {percent(table.power.iloc[0], 1)} of trials."
    stated = listed(effects).replace("-", "−")
    plain = table.power[table.index.isin(["lin_none", "fisher_none"]) & table.dependable]
    return (
        (
            f"For true differences of {stated}"
            if effects[1:]
            else f"For a true difference of {stated}"
        )
        + f" its power is {percent(table.power.iloc[0])}"
        + " in the weakest comparison" * (run.scenario.population.n_arms > 2)
        + (f", against {percent(plain.max())} for a strata-only analysis." if len(plain) else ".")
    )


def advice(run: Simulation) -> str:
    table, n = planning_table(run), run.scenario.n
    best = table.iloc[0]
    if not best.dependable:
        return (
            f"With {n:,} patients, no estimator was dependable. Try more patients, fewer "
            "covariates or pooled strata."
        )
    lead = (
        f'For a trial like this with {n:,} patients, "{ESTIMATORS[best.estimator].label}" '
        f"({best.estimator}) had the smallest error among the dependable estimators."
    )
    if math.isnan(best.patients_saved):
        return lead
    if best.patients_saved < max(1, 0.01 * n):
        return f"{lead} These covariates would save next to no patients."
    close = int((table.dependable & (table.rmse <= 1.01 * best.rmse)).sum()) - 1
    return (
        f"{lead} It would match the precision of a strata-only analysis with about "
        f"{counted(round(best.patients_saved), 'fewer patient')} "
        f"({percent(best.patients_saved / n)})."
        + f" {counted(close, 'other')} came within 1% of it, so take the simplest."
        * bool(close)
    )


def ranking(run: Simulation) -> TextTable:
    data = planning_table(run)
    digits = digits_for(data.rmse.median()) + 1
    rows = [
        [
            ESTIMATORS[row["estimator"]].label,
            row["estimator"],
            number(row["rmse"], digits),
            percent(row["power"], 1),
            percent(row["coverage"], 1),
            percent(row["available"], 1),
            number(row["patients_saved"], 0),
            "yes" if row["dependable"] else "no",
        ]
        for row in data.to_dict("records")
    ]
    header = ["Estimator", "Id", "RMSE", "Power", "Coverage", "Available"]
    header += ["Patients saved", "Dependable"]
    return TextTable("Planning", header, rows, data, text_columns=2, marked=0)

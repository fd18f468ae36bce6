"""What a trial says about the next one."""

import math

from carapp.elements.numbers import digits_for, number, percent
from carapp.wording.prose import joined
from carapp.wording.tables import TextTable
from carcore.catalog import ESTIMATORS, MISSING_METHODS, REGRESSIONS
from carcore.errors import counted, listed
from carcore.planning import Pilot
from carcore.preparation import Trial
from carcore.simulation import Simulation, planning_table

CAVEAT = (
    "This is for planning your next trial. It uses this trial's outcomes, so choosing this "
    "trial's primary estimator from it would be choosing after the fact."
)
_STRATA_ONLY = ["lin_none", "fisher_none"]


def filled_in(trial: Trial, pilot: Pilot) -> str:
    """Where the starting values of a sample size calculation came from."""
    sentences = [
        f'Starting values come from "{trial.label(trial.plan.outcome)}" in "{trial.table.name}".',
        "The effect is for you to state.",
        log_scale(trial),
    ]
    if pilot.sd is not None:
        groups = "arms and strata" if trial.is_stratified and not pilot.cluster_size else "arms"
        sentences.append(f"The SD is within {groups}.")
    if pilot.dropout_by_visit:
        sentences.append("The SD and R² are of those who attended the primary visit.")
    if pilot.control_rate or pilot.control_survival:
        sentences.append("Times are in this trial's own unit.")
    if pilot.control_rate and trial.plan.exposure:
        sentences.append("The dispersion includes what uneven follow-up adds.")
    sentences.append(_another_measure(trial))
    if pilot.cluster_size:
        sentences.append(
            "The clusters are like this trial's. An ICC from one trial is uncertain, so try a "
            "higher one too."
        )
    if pilot.covariates:
        sentences.append("R² is out of sample (leave-one-out).")
    if pilot.missing:
        sentences.append("The share missing is set from the share of complete cases.")
    if len(trial.arms) > 2:
        sentences.append(f'The ratio is that of "{trial.arm_labels[1]}" to control.')
    return joined(sentences)


def _another_measure(trial: Trial) -> str:
    """A time to an event is sized for its hazard ratio, whatever this trial compares."""
    if trial.outcome.kind != "time_to_event":
        return ""
    sentences = []
    if trial.measure != "hazard_ratio":
        sentences.append("The size is for a hazard ratio, which is not this trial's measure.")
    if trial.plan.competing:
        sentences.append(
            "With competing events the hazard ratio is cause-specific, and the share with an event "
            "leaves them out; the protocol should say so."
        )
    return joined(sentences)


def log_scale(trial: Trial) -> str:
    if trial.outcome.kind == "continuous" and trial.plan.transform == "log":
        return "The outcome is on the log scale, so a difference is the log of a ratio."
    return ""


def power(run: Simulation) -> str:
    """The power of the estimator that is advised, beside that of a strata-only analysis."""
    table = planning_table(run).set_index("estimator")
    best = table.iloc[0]
    if not best.dependable:
        return ""
    truths = run.summary.truth[run.summary.measure == "difference"]
    effects = list(dict.fromkeys(f"{truth:z.3g}" for truth in truths.round(12)))
    if effects == ["0"]:
        return f"With no true effect, it finds one in {percent(best.power, 1)} of trials."

    differences = "true differences" if len(effects) > 1 else "a true difference"
    stated = listed(effects).replace("-", "−")
    text = f"For {differences} of {stated} its power is {percent(best.power)}"
    if run.scenario.population.n_arms > 2:
        text += " in the weakest comparison"
    strata_only = table.power[table.index.isin(_STRATA_ONLY) & table.dependable]
    if not strata_only.empty:
        text += f", against {percent(strata_only.max())} for a strata-only analysis"
    return f"{text}."


def advice(run: Simulation) -> str:
    """Which estimator did best in trials like this one, and how many patients it would save."""
    table = planning_table(run)
    n = run.scenario.n
    best = table.iloc[0]
    if not best.dependable:
        return (
            f"With {n:,} patients, no estimator was dependable. Try more patients, fewer "
            "covariates or pooled strata."
        )
    text = (
        f'For a trial like this with {n:,} patients, "{ESTIMATORS[best.estimator].label}" '
        f"({best.estimator}) had the smallest error among the dependable estimators."
    )
    if math.isnan(best.patients_saved):
        return text
    if best.patients_saved < max(1, 0.01 * n):
        return f"{text} These covariates would save next to no patients."
    text += (
        " It would match the precision of a strata-only analysis with about "
        f"{counted(round(best.patients_saved), 'fewer patient')} "
        f"({percent(best.patients_saved / n)})."
    )
    is_close = table.dependable & (table.rmse <= 1.01 * best.rmse)
    close_rivals = int(is_close.sum()) - 1
    if close_rivals:
        simplest = min(table.estimator[is_close], key=_complexity)
        text += f" {counted(close_rivals, 'other')} came within 1% of it"
        if simplest == best.estimator:
            return f"{text}, and none is simpler."
        return f'{text}, so take the simplest: "{ESTIMATORS[simplest].label}" ({simplest}).'
    return text


def _complexity(estimator: str) -> tuple[bool, int, int]:
    """Common slopes are simplest, then the regressions and the gaps in the catalogue's order."""
    kind = ESTIMATORS[estimator]
    regression = list(REGRESSIONS).index(kind.regression)
    return kind.specific, regression, list(MISSING_METHODS).index(kind.missing)


def ranking(run: Simulation) -> TextTable:
    """The estimators in order of merit, with the one that is advised marked."""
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

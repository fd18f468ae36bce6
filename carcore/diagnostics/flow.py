"""How many patients were randomized and analysed, and what became of the others."""

from collections.abc import Mapping

import pandas as pd

from carcore.diagnostics.intercurrent import intercurrent_events
from carcore.estimation.batch import Array
from carcore.preparation.trial import Trial

_MOST_REASONS = 6


def patient_flow(trial: Trial) -> pd.DataFrame:
    """Account for every row of the file, from those read to the patients analysed.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    Counts, with a row per ``step``. The first column is the total, and then each arm has one.
    A step that is not counted by arm has only the total.
    """
    flow = trial.flow
    no_arm, other_arms = flow.left_out
    no_record = int(flow.in_population.sum()) + no_arm + other_arms - flow.rows_kept
    is_weighted = trial.plan.missing_outcome == "weight" and not (trial.visit or trial.imputes)

    steps: dict[str, Array | int] = {
        "Rows read": flow.rows_read,
        "Filtered out": flow.rows_read - flow.rows_kept - flow.further_rows,
    }
    if flow.further_rows:
        steps["Rows of further visits"] = flow.further_rows
    if no_record > 0:
        steps["Patients with no record left"] = no_record
    steps["No arm"] = no_arm
    if other_arms > 0:
        steps["In an arm not compared"] = other_arms
    if not is_weighted or flow.dropped.any():
        steps["No outcome"] = flow.dropped
    if is_weighted:
        steps["No outcome (weighted for)"] = flow.weighted_for
    steps["Analysed"] = flow.analysed
    return _table_of_steps(trial, steps)


def consort_flow(trial: Trial) -> pd.DataFrame:
    """Account for every patient from allocation to analysis, as a CONSORT diagram does.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    Counts, with a row per ``step``; empty steps are left out. The first column is the total, and
    then each arm has one. The first step is "Randomized", or "Rows kept" where the patients behind
    the rows are unknown.
    """
    flow = trial.flow
    first_step = "Randomized" if flow.knows_patients else "Rows kept"
    steps = {first_step: flow.allocated}
    if flow.outside.any():
        steps["Outside the population"] = flow.outside
        steps["In the population"] = flow.in_population
    steps |= event_steps(trial)
    if flow.no_outcome.any():
        steps["No outcome"] = flow.no_outcome
    if flow.filled.any():
        steps["Of these, imputed by the strategy"] = flow.filled
    if flow.weighted_for.any():
        steps["Of these, weighted for"] = flow.weighted_for
    if flow.at_other_visits.any():
        steps["Of these, seen at other visits"] = flow.at_other_visits
    steps["Analysed"] = flow.analysed
    if flow.imputed.any():
        steps["Of these, imputed or derived"] = flow.imputed
    if flow.failed_by_event.any():
        steps["Of these, failures by an event"] = flow.failed_by_event
    if flow.failed_by_gap.any():
        steps["Of these, missing and so failures"] = flow.failed_by_gap
    return _table_of_steps(trial, steps)


def event_steps(trial: Trial) -> dict[str, Array]:
    """The patients with an intercurrent event, and those with each of the commonest reasons."""
    events = intercurrent_events(trial)
    if events.empty:
        return {}
    counts = events.n.to_numpy().reshape(-1, len(trial.arms))
    steps = {"Intercurrent event": counts.sum(0)}
    reasons = events.reason.unique().tolist()
    if reasons == [""]:
        return steps
    n_named = len(reasons) if len(reasons) <= _MOST_REASONS else _MOST_REASONS - 1
    words = trial.value_words(str(trial.plan.intercurrent and trial.plan.intercurrent.reason))
    for reason, count in zip(reasons[:n_named], counts, strict=False):
        step = f"Reason: {words.get(reason, reason)}" if reason else "No reason recorded"
        steps[step] = steps.get(step, 0) + count
    if n_named < len(reasons):
        steps["Other reasons"] = counts[n_named:].sum(0)
    return steps


def _table_of_steps(trial: Trial, steps: Mapping[str, Array | int]) -> pd.DataFrame:
    """A step's count is an (A,) array by arm, or one number where the arms are not known."""
    unknown_by_arm = [None] * len(trial.arms)
    rows = [
        [count, *unknown_by_arm] if isinstance(count, int) else [count.sum(), *count]
        for count in steps.values()
    ]
    total = "All arms"
    while total in trial.arms:  # an arm may have that very name
        total += " together"
    index = pd.Index(list(steps), name="step")
    return pd.DataFrame(rows, index=index, columns=[total, *trial.arms], dtype="Int64")

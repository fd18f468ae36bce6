"""The levels of a subgroup column, among the analysed patients."""

from itertools import pairwise

import numpy as np

from carcore.errors import PlanError
from carcore.plan import Subgroup
from carcore.preparation.roles.shown_levels import shown_levels
from carcore.preparation.roles.strata import NOT_RECORDED, Strata, as_analysed
from carcore.preparation.trial import Trial
from carcore.table.short_floats import at_bounds
from carcore.table.values import levels_of, numbers_of

_MOST_LEVELS = 20


def subgroup_members(trial: Trial, subgroup: Subgroup) -> dict[str, np.ndarray]:
    """Who is in each level that has patients. Those without a value come last."""
    plan, name = trial.plan, subgroup.column
    after_randomization = {plan.treatment, *plan.outcome_columns} - {plan.change_from, plan.start}
    if plan.intercurrent:
        after_randomization.update(plan.intercurrent.columns)
    if plan.visits and plan.visits.column:
        after_randomization.add(plan.visits.column)
    if name in after_randomization:
        raise PlanError(
            f'"{name}" is the treatment or the outcome. A subgroup needs a baseline column.'
        )
    of_clusters = trial.clusters.cluster_level if trial.clusters else {}
    column = (of_clusters.get(name) or trial.patients.gather(name)).column.take(trial.positions)
    if subgroup.cuts:
        cuts = [f"{cut:.12g}" for cut in subgroup.cuts]
        names = [f"<{cuts[0]}", *(f"{a} to <{b}" for a, b in pairwise(cuts)), f"≥{cuts[-1]}"]
        numbers = at_bounds(numbers_of(column), subgroup.cuts)
        codes = np.where(column.missing, -1, np.digitize(numbers, subgroup.cuts))
    elif (count := column.series.nunique()) > _MOST_LEVELS:
        raise PlanError(
            f'The subgroup "{name}" has {count:,} values, and the limit is {_MOST_LEVELS}. Give '
            '"cuts" for numbers, or choose a coarser column.'
        )
    else:
        levels = shown_levels(levels_of(column, plan, []), trial.patients.rows, name, plan)
        names = list(levels.names)
        codes = levels.codes
    members = {level: codes == code for code, level in enumerate(names)} | {NOT_RECORDED: codes < 0}
    return {level: who for level, who in members.items() if who.any()}


def strata_within(trial: Trial, who: np.ndarray) -> Strata:
    """The strata of these patients, pooled as they would be in a trial of their own."""
    crossed = trial.crossed
    seen, index = np.unique(crossed.index[who], return_inverse=True)
    names = tuple(crossed.names[k] for k in seen)
    levels = tuple(crossed.levels[k] for k in seen)
    arm = trial.batch.arm[0, who]
    known = ~trial.outcome.missing[who]
    return as_analysed(
        Strata(names, index, crossed.factors[:, who], levels), arm, known, trial.plan, []
    )

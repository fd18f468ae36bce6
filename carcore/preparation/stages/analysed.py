"""Stage 4: who is analysed, and what became of the others."""

from dataclasses import dataclass

import numpy as np

from carcore.doubts import Doubt
from carcore.errors import counted, listed
from carcore.outcomes import Continuous, Outcome, Repeated
from carcore.plan import Plan
from carcore.preparation.hints import plan_hints
from carcore.preparation.roles.arms import NO_ARM, OTHER_ARM
from carcore.preparation.roles.labels import file_labels
from carcore.preparation.rows import flow
from carcore.preparation.rows.records import baseline_population
from carcore.preparation.stages.everyone import Everyone
from carcore.preparation.stages.handled import Handled
from carcore.preparation.stages.records import Records
from carcore.table import Column


@dataclass(frozen=True)
class Analysed:
    """Each array has an entry for each patient who is analysed."""

    positions: np.ndarray  # among everyone
    arm: np.ndarray
    outcome: Outcome
    baseline: dict[str, Column]  # the stratifying factors and the covariates
    flow: flow.Flow
    notes: list[str]
    warnings: list[str]
    doubts: tuple[Doubt, ...]


def choose_analysed(records: Records, everyone: Everyone, handled: Handled) -> Analysed:
    plan, rows, gathered = records.plan, records.rows, everyone.baseline
    notes: list[str] = []
    warnings: list[str] = []
    keeps_dropouts = (
        plan.missing_outcome == "weight" or plan.visits is not None or _imputes(everyone)
    )
    if keeps_dropouts or _counts_failures(plan):
        # An unknown value must not pass for a gap: it would predict dropout perfectly.
        is_analysed = everyone.is_randomized & everyone.has_baseline
        if not keeps_dropouts:
            is_analysed &= ~everyone.outcome.missing
        who = np.flatnonzero(is_analysed)
        baseline = {name: values.column.take(who) for name, values in gathered.items()}
        effect = _fate_of_the_unknown(plan, everyone)
        warnings += flow.unrecovered(gathered, everyone.is_randomized, effect)
    else:
        is_analysed = everyone.is_randomized & ~everyone.outcome.missing
        who = np.flatnonzero(is_analysed)
        of_clusters = everyone.clusters.cluster_level if everyone.clusters else {}
        of_patients = {name: gathered[name] for name in gathered if name not in of_clusters}
        baseline = {name: rows.column(name).take(who) for name in of_patients}
        baseline |= {name: values.column.take(who) for name, values in of_clusters.items()}
        warnings += flow.unused_values(rows, of_patients, who)
        effect = "The baseline table shows it as missing."
        notes += flow.unrecovered(gathered, everyone.is_randomized, effect)

    counts = _count_flow(records, everyone, handled, is_analysed)
    warnings += plan_hints.plan_warnings(records.every_visit, plan, records.mapped)
    if records.long:
        warnings += records.long.without_a_visit(plan.outcome)
    warnings += _imputation_warning(records, everyone, who)
    doubts = (
        *everyone.outcome.doubts,
        *handled.doubts,
        *plan_hints.plan_doubts(records.every_visit, plan),
    )
    outcome = everyone.outcome.take(who)
    return Analysed(who, everyone.arm[who], outcome, baseline, counts, notes, warnings, doubts)


def _imputes(everyone: Everyone) -> bool:
    return isinstance(everyone.outcome, Continuous) and everyone.outcome.events is not None


def _counts_failures(plan: Plan) -> bool:
    strategies = plan.intercurrent.strategies if plan.intercurrent else ()
    return plan.missing_outcome == "failure" or "composite" in strategies


def _fate_of_the_unknown(plan: Plan, everyone: Everyone) -> str:
    if _imputes(everyone):
        return "They are left out, and not imputed."
    if _counts_failures(plan):
        return "They are left out, and not counted as failures."
    return "The adjusted means leave them out." if plan.visits else "They are not weighted for."


def _count_flow(
    records: Records, everyone: Everyone, handled: Handled, is_analysed: np.ndarray
) -> flow.Flow:
    rows, arm, outcome = records.rows, everyone.arm, everyone.outcome
    inside = everyone.patients.in_population

    def by_arm(who: np.ndarray) -> np.ndarray:
        return np.bincount(arm[who & (arm >= 0)], minlength=arm.max() + 1)

    kept_without_outcome = is_analysed & outcome.missing
    used = is_analysed
    filled = weighted_for = at_other_visits = np.zeros_like(is_analysed)
    if _imputes(everyone):
        filled = kept_without_outcome
    elif isinstance(outcome, Repeated):
        used = is_analysed & outcome.contributes
        at_other_visits = kept_without_outcome & outcome.contributes
    else:
        weighted_for = kept_without_outcome
    rows_read, rows_kept = len(rows.table.frame), len(rows.rows)
    lacks_arm = arm == NO_ARM
    in_other_arm = arm == OTHER_ARM
    return flow.Flow(
        rows_read=rows_read,
        rows_kept=rows_kept,
        knows_patients=bool(rows.subject)
        or (rows_read == rows_kept and not plan_hints.repeated_ids(rows, records.plan)),
        no_arm=int(lacks_arm.sum()),
        arm_filters=baseline_population(rows, records.plan.treatment) if lacks_arm.any() else (),
        other_arms=int(in_other_arm.sum()),
        left_out=(int(lacks_arm[inside].sum()), int(in_other_arm[inside].sum())),
        outside=by_arm(~inside),
        in_population=by_arm(inside),
        no_record=by_arm(inside & ~everyone.patients.has_record),
        no_outcome=by_arm(inside & outcome.missing),
        imputed=by_arm(everyone.is_imputed),
        analysed=by_arm(used),
        weighted_for=by_arm(weighted_for),
        at_other_visits=by_arm(at_other_visits),
        further_rows=len(records.every_visit.rows) - rows_kept,
        filled=by_arm(filled),
        discarded=by_arm(outcome.missing & (handled.discarded > 0)),
        failed_by_event=by_arm(handled.failed_by_event),
        failed_by_gap=by_arm(handled.failed_by_gap),
    )


def _imputation_warning(records: Records, everyone: Everyone, who: np.ndarray) -> list[str]:
    counts = np.bincount(everyone.arm[who], everyone.n_imputed[who]).astype(int)
    if not counts.any():
        return []
    shown = file_labels(records.rows, records.every_visit, records.arms, records.plan)
    by_arm = listed(f'{counts[arm]:,} in "{shown.arms[arm]}"' for arm in shown.arm_order)
    outcomes = f"{counted(int(counts.sum()), 'outcome')} ({by_arm})"
    return [str(plan_hints.imputed_rows(records.every_visit, outcomes))]

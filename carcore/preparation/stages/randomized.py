"""Stage 6: those randomized, analysed or not, for the baseline table and for re-randomizing."""

from dataclasses import dataclass

import numpy as np

from carcore.outcomes import Outcome
from carcore.plan import Plan
from carcore.preparation.roles.covariates import Covariate, describe_covariate, described_levels
from carcore.preparation.roles.enrolment import Enrolment, enrolment_order
from carcore.preparation.roles.strata import Strata, cross
from carcore.preparation.stages.adjustment import Adjustment
from carcore.preparation.stages.analysed import Analysed
from carcore.preparation.stages.everyone import Everyone


@dataclass(frozen=True)
class Randomized:
    """The population at baseline, with or without an outcome."""

    positions: np.ndarray  # among everyone
    arm: np.ndarray
    outcome: Outcome
    strata: Strata  # crossed
    covariates: tuple[Covariate, ...]
    is_whole: bool  # every value was recovered
    enrolment: Enrolment  # which has those outside the population too
    notes: list[str]


def describe_randomized(
    everyone: Everyone, analysed: Analysed, adjustment: Adjustment, plan: Plan
) -> Randomized:
    notes: list[str] = []
    enrolment = _enrolment(everyone, analysed, plan, notes)
    who = np.flatnonzero(everyone.is_randomized)
    covariates = tuple(
        describe_covariate(everyone.baseline[covariate.name].column.take(who), covariate, plan)
        for covariate in adjustment.covariates
    )
    return Randomized(
        positions=who,
        arm=everyone.arm[who],
        outcome=everyone.outcome.take(who),
        strata=_crossed_strata(everyone, who, plan),
        covariates=covariates,
        is_whole=not any(everyone.baseline[name].unknown[who].any() for name in plan.covariates),
        enrolment=enrolment,
        notes=notes,
    )


def _enrolment(everyone: Everyone, analysed: Analysed, plan: Plan, notes: list[str]) -> Enrolment:
    who = np.flatnonzero(everyone.arm >= 0)
    when = None
    if plan.enrolled:
        column = everyone.patients.gather(plan.enrolled).column
        who = who[enrolment_order(column.take(who), np.isin(who, analysed.positions), notes)]
        when = column.take(who)
    strata = _crossed_strata(everyone, who, plan)
    place = np.empty(everyone.patients.n, np.int64)
    place[who] = np.arange(len(who))
    return Enrolment(
        everyone.arm[who], strata.index, strata.factors, place[analysed.positions], when
    )


def _crossed_strata(everyone: Everyone, who: np.ndarray, plan: Plan) -> Strata:
    columns = [everyone.baseline[name].column.take(who) for name in plan.strata]
    return cross([described_levels(column, plan) for column in columns], len(who), plan)

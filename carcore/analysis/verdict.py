"""The one verdict on each comparison: docs/endpoints.md, "The verdict"."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from carcore.analysis.evidence import evidence_of, from_own_interval
from carcore.analysis.multiplicity import holm
from carcore.judgement import Basis, Evidence, Judgement, Reason
from carcore.preparation import Trial
from carcore.results import Estimate, Results


@dataclass(frozen=True)
class AcrossEndpoints:
    """One comparison's place in the plan's family of tests. NaN stands for no adjustment."""

    p_planned: float = np.nan  # adjusted, of its planned test: the margin's, if it has one
    p_difference: float = np.nan  # adjusted as it would be if no endpoint had a margin
    is_reached: bool = True  # false once a sequence has stopped


# From the evidence on each arm of one endpoint, by the arm's name, to their places in the family.
Family = Callable[[dict[str, Evidence]], dict[str, AcrossEndpoints]]


def planned_p(evidence: Evidence) -> float:
    """The p-value that a comparison brings to a family. A margin's is one-sided, so is doubled."""
    if evidence.margin_side is None:
        return evidence.p_value
    return min(1.0, 2 * evidence.p_margin)


def with_verdicts(results: Results, family: Family | None = None) -> Results:
    """The same results, with every row judged as it would be if it were the primary one."""
    trial = results.trial
    rows = {estimate.key: estimate for estimate in (*results.strata_only, *results.estimates)}
    by_analysis: dict[tuple[str, str, str], list[Estimate]] = {}
    for row in rows.values():
        by_analysis.setdefault((row.estimator, row.measure, row.visit), []).append(row)
    judgements = {
        row.key: judgement
        for arms in by_analysis.values()
        for row, judgement in zip(arms, _judge_arms(trial, arms, family), strict=True)
    }

    def judged(row: Estimate) -> Estimate:
        judgement = judgements[row.key]
        margin_side = judgement.evidence.margin_side
        clears = None if margin_side is None else margin_side == trial.better_side(row.measure)
        return replace(row, verdict=judgement.verdict, non_inferior=clears)

    return replace(
        results,
        estimates=tuple(map(judged, results.estimates)),
        strata_only=tuple(map(judged, results.strata_only)),
        judgements=judgements,
    )


def _judge_arms(trial: Trial, rows: Sequence[Estimate], family: Family | None) -> list[Judgement]:
    """Judge one estimator's comparison of each arm with control."""
    alpha = 1 - trial.plan.level
    by_arm = {row.arm: evidence_of(trial, row) for row in rows}
    places = family(by_arm) if family else {}
    holm_planned = holm(np.array([planned_p(evidence) for evidence in by_arm.values()]))
    holm_difference = holm(np.array([evidence.p_value for evidence in by_arm.values()]))

    judgements = []
    for row, p_planned, p_difference in zip(rows, holm_planned, holm_difference, strict=True):
        evidence = by_arm[row.arm]
        place = places.get(row.arm, AcrossEndpoints())
        against_difference = {
            Reason.OWN_TEST: evidence.p_value > alpha,
            Reason.OTHER_ARMS: p_difference > alpha or row.p_holm > alpha,
            Reason.OTHER_ENDPOINTS: place.p_difference > alpha,
        }
        against_planned = {
            Reason.OWN_TEST: planned_p(evidence) > alpha,
            Reason.OTHER_ARMS: p_planned > alpha,
            Reason.OTHER_ENDPOINTS: place.p_planned > alpha,
        }
        if evidence.margin_side is None:
            del against_difference[Reason.OTHER_ENDPOINTS]  # the planned test is this very one
        obstacles = _Obstacles(_first(against_planned), _first(against_difference))
        judgements.append(_judge(trial, row, evidence, obstacles, place.is_reached))
    return judgements


@dataclass(frozen=True)
class _Obstacles:
    """The first reason, if any, that each of a comparison's two tests does not succeed."""

    to_planned: Reason | None
    to_difference: Reason | None


def _first(applies: dict[Reason, bool]) -> Reason | None:
    return next((reason for reason in applies if applies[reason]), None)


def _judge(
    trial: Trial, row: Estimate, evidence: Evidence, obstacles: _Obstacles, is_reached: bool
) -> Judgement:
    if evidence.basis is Basis.NOTHING:
        return Judgement("", "", None, evidence)
    better = trial.better_side(row.measure)
    is_overruled = evidence.basis is Basis.SCORE_INTERVAL and row.available
    at_face_value = _claim(from_own_interval(trial, row) if is_overruled else evidence, better)
    if not is_reached:
        return Judgement("not_tested", at_face_value, Reason.SEQUENCE_STOPPED, evidence)

    verdict, reason = _what_stands(_claim(evidence, better), evidence, obstacles)
    if verdict == at_face_value:
        return Judgement(verdict, at_face_value, None, evidence)
    return Judgement(verdict, at_face_value, reason or Reason.SCORE_INTERVAL, evidence)


def _claim(evidence: Evidence, better: int) -> str:
    """What the interval says, by where it lies."""
    if better and evidence.side == better:
        return "superior"
    if evidence.margin_side is not None:
        return {better: "non_inferior", -better: "worse", 0: "inconclusive"}[evidence.margin_side]
    if evidence.side == 0:
        return "inconclusive"
    return "worse" if better else "differs"


def _what_stands(
    claim: str, evidence: Evidence, obstacles: _Obstacles
) -> tuple[str, Reason | None]:
    """How much of a claim its tests support, and what holds back the rest."""
    has_margin = evidence.margin_side is not None
    if claim == "inconclusive":
        return claim, None
    if claim == "worse" and has_margin:  # the planned test looks the other way
        obstacle = obstacles.to_difference
        return ("inconclusive" if obstacle else claim), obstacle
    if obstacles.to_planned:
        return "inconclusive", obstacles.to_planned
    if claim == "non_inferior" or not obstacles.to_difference:
        return claim, None
    return ("non_inferior" if has_margin else "inconclusive"), obstacles.to_difference

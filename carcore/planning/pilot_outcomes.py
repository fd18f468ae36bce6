"""What an earlier trial shows of each type of outcome."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from carcore.errors import DataError, PlanError
from carcore.estimation.batch import Array
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.estimation.survival.risk_sets import RiskSets
from carcore.outcomes import Repeated
from carcore.plan import AVERAGE
from carcore.preparation import Trial

_WELL_FOLLOWED = 0.2  # the share of control still at risk where its survival is read


@dataclass(frozen=True)
class PilotOutcome:
    score: Array  # for each patient with an outcome, the number that adjustment works on
    figures: dict[str, Any] = field(default_factory=dict)  # fields of a ``Pilot``


def read_outcome(trial: Trial) -> PilotOutcome:
    """The figures that describe the outcome, apart from a continuous one's SD."""
    batch = trial.batch
    seen = batch.observed[0]
    values = batch.outcome[0, seen]
    arm = batch.arm[0, seen]
    kind = trial.outcome.kind
    if kind == "binary":
        return PilotOutcome(values, {"control_risk": rounded(values[arm == 0].mean())})
    if kind == "ordinal":
        return _of_levels(values.astype(int), arm)
    if batch.exposure is not None:
        return _of_counts(values, batch.exposure[0, seen], arm)
    if batch.had_event is not None:
        times = _of_times(values, batch.had_event[0, seen], batch.stratum[0, seen], arm)
        if trial.plan.competing:  # a Kaplan-Meier curve would overstate the events to come
            return PilotOutcome(times.score, {"event_share": times.figures["event_share"]})
        return times
    return PilotOutcome(values)


def visits_to_primary(trial: Trial) -> Array | None:
    """(T, n) the outcomes at each visit up to the primary one; None unless there are several."""
    outcome = trial.outcome
    if not isinstance(outcome, Repeated) or trial.batch.visits is None:
        return None
    if outcome.primary == AVERAGE:
        raise PlanError(
            "Repeated measures are sized for the effect at one visit, and this trial's primary is "
            "the average over them. Choose a primary visit to plan from it."
        )
    n_visits = outcome.visits.index(outcome.primary) + 1
    return trial.batch.visits[0, :n_visits] if n_visits > 1 else None


def dropout_by_visit(visits: Array, n_randomized: int) -> tuple[float, ...]:
    """For each visit, the share of those randomized who attended neither it nor a later one."""
    attended = ~np.isnan(visits)
    still_there = np.logical_or.accumulate(attended[::-1])[::-1]
    return tuple(round(1 - int(count) / n_randomized, 3) for count in still_there.sum(1))


def cluster_design(trial: Trial) -> dict[str, Any]:
    """The fields of a ``Pilot`` that describe a cluster trial's clusters."""
    engine = trial.engine
    assert isinstance(engine, ClusterEngine) and trial.batch.cluster is not None
    _, sizes = np.unique(trial.batch.cluster[trial.batch.observed], return_counts=True)
    icc = float(engine.adjusted_icc("mim")[0])
    if np.isnan(icc):
        raise DataError("This trial has too few clusters for an ICC to plan from.")
    return {
        "cluster_size": rounded(trial.randomized.sum() / len(sizes)),
        "cluster_cv": round(float(sizes.std(ddof=1) / sizes.mean()), 2),
        "icc": round(min(max(icc, 0), 1), 3),
        "average_over": engine.average_over,
    }


def rounded(value: float) -> float:
    """Round to the digits that a protocol would state."""
    return float(f"{value:.3g}")


def _of_levels(level: Array, arm: Array) -> PilotOutcome:
    """The score is the share of control below the patient, ties counting half."""
    control = np.bincount(level[arm == 0], minlength=level.max() + 1) / (arm == 0).sum()
    placement = np.cumsum(control) - control / 2
    return PilotOutcome(placement[level], {"control_shares": tuple(map(rounded, control))})


def _of_counts(count: Array, exposure: Array, arm: Array) -> PilotOutcome:
    """The score is Z of docs/outcomes.md, and the dispersion gives back its variance.

    So the dispersion includes what uneven exposure adds.
    """
    events = np.bincount(arm, count)
    if not events.all():
        raise DataError("An arm of this trial had no events, so it gives no rate to plan from.")
    rate = events / np.bincount(arm, exposure)
    mean_count = (events / np.bincount(arm))[arm]
    z = (count - rate[arm] * exposure) / mean_count
    figures = {
        "control_rate": rounded(rate[0]),
        "follow_up": rounded(exposure.mean()),
        "dispersion": round(max(float(np.mean(z**2 - 1 / mean_count)), 0), 3),
    }
    return PilotOutcome(z, figures)


def _of_times(time: Array, event: Array, stratum: Array, arm: Array) -> PilotOutcome:
    """The score is the event less the stratum's cumulative hazard: what the log-rank test sums."""
    sets = RiskSets(stratum, time, event)
    martingale_residuals = event - sets.so_far(sets.events / sets.at_risk)[sets.step]
    figures = {"event_share": rounded(event.mean())}

    control = RiskSets(arm[arm == 0], time[arm == 0], event[arm == 0])
    last = np.flatnonzero(control.at_risk >= _WELL_FOLLOWED * control.at_risk[0])[-1]
    survival = rounded(control.survival[last])
    if 0 < survival < 1 and control.time[last] > 0:
        figures |= {"control_survival": survival, "survival_at": rounded(control.time[last])}
    return PilotOutcome(martingale_residuals, figures)

"""Outcomes as they are analysed when clusters were randomized, or patients in matched pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from carcore.catalog import CLUSTER
from carcore.errors import PlanError, counted
from carcore.estimation.batch import Array, TrialBatch
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.estimation.engine import Engine
from carcore.estimation.pairs import PairedBinaryEngine
from carcore.estimation.proportions import FEW_EVENTS
from carcore.outcomes.base import Outcome, members_by_arm
from carcore.outcomes.binary import Binary
from carcore.outcomes.continuous import Continuous
from carcore.outcomes.count import Count
from carcore.plan import Plan
from carcore.plan.consistency import refusal_in_clusters

_FEWEST_CLUSTERS_WITH_EVENTS = 4  # or with non-events, in an arm


@dataclass(frozen=True, eq=False, kw_only=True)
class Clustered(Outcome):
    """What the outcomes of a cluster trial share: ``cluster_*`` alone may analyse them."""

    cluster: Array  # (n,) numbered from 0; -1 where it is not known
    average_over: str

    @property
    def estimators(self) -> tuple[str, ...]:
        return CLUSTER

    def measures_of(self, estimator: str) -> tuple[str, ...]:
        return self.measures if estimator in CLUSTER else ()

    def model_for(self, measure: str) -> str | None:
        return "cluster"

    def take(self, who: Array) -> Self:
        return replace(super().take(who), cluster=np.append(self.cluster, -1)[who])

    def batch_arrays(self) -> dict[str, Any]:
        return {"cluster": self.cluster[None]}

    def engine(self, batch: TrialBatch) -> Engine:
        return ClusterEngine(batch, self.measures, self.average_over)


@dataclass(frozen=True, eq=False, kw_only=True)
class ClusteredContinuous(Clustered, Continuous):
    instead_if_skewed = 'a cut ("responder")'


@dataclass(frozen=True, eq=False, kw_only=True)
class ClusteredBinary(Clustered, Binary):
    def cautions(self, engine: Engine, arms: Sequence[str]) -> Iterator[str]:
        for name, members in members_by_arm(engine.batch, arms):
            had_event = self.values[members] == 1
            is_rare = had_event.mean() <= 0.5
            rarer = had_event if is_rare else ~had_event
            what = "with the event" if is_rare else "without the event"
            holding = len(np.unique(self.cluster[members][rarer]))
            n_clusters = len(np.unique(self.cluster[members]))
            if rarer.sum() < FEW_EVENTS or holding < min(_FEWEST_CLUSTERS_WITH_EVENTS, n_clusters):
                yield (
                    f'Arm "{name}" has {counted(int(rarer.sum()), "patient")} {what}, in {holding} '
                    f"of its {counted(n_clusters, 'cluster')}. With so few the interval can be too "
                    "short, and a score interval would take patients as independent. Check with "
                    "the randomization test."
                )


@dataclass(frozen=True, eq=False)
class PairedBinary(Binary):
    @property
    def linear_measures(self) -> tuple[str, ...]:
        return self.model_measures

    def model_for(self, measure: str) -> str | None:
        return None

    def engine(self, batch: TrialBatch) -> Engine:
        return PairedBinaryEngine(batch)


@dataclass(frozen=True, eq=False)
class PairedCount(Count):
    def model_for(self, measure: str) -> str | None:
        return None if measure in self.linear_measures else self.model


def in_clusters(outcome: Outcome, cluster: Array, plan: Plan) -> Outcome:
    """The outcome of a trial that randomized these (n,) clusters."""
    design: Any = {"cluster": cluster, "average_over": plan.average_over or "participants"}
    if type(outcome) is Continuous:
        return ClusteredContinuous(**_fields_of(outcome), **design)
    if type(outcome) is Binary:
        return ClusteredBinary(**_fields_of(outcome), **design)
    raise PlanError(refusal_in_clusters(outcome.kind))


def in_pairs(outcome: Outcome) -> Outcome:
    """The outcome of a trial whose strata are matched sets. Most types need no change."""
    if type(outcome) is Binary:
        return PairedBinary(**_fields_of(outcome))
    if type(outcome) is Count:
        return PairedCount(**_fields_of(outcome))
    return outcome


def _fields_of(outcome: Outcome) -> dict[str, Any]:
    return {field.name: getattr(outcome, field.name) for field in fields(outcome)}

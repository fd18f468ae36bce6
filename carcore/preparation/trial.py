"""The patients who are analysed, ready for the estimators."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from carcore.catalog import MEASURES
from carcore.doubts import Doubt
from carcore.errors import PlanError
from carcore.estimation.batch import TrialBatch
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.estimation.engine import Engine
from carcore.estimation.pairs import is_matched
from carcore.outcomes import Outcome, Repeated
from carcore.plan import Plan
from carcore.preparation.roles.arms import Arms
from carcore.preparation.roles.clusters import Clusters
from carcore.preparation.roles.covariates import Covariate
from carcore.preparation.roles.enrolment import Enrolment
from carcore.preparation.roles.labels import FileLabels, told_apart
from carcore.preparation.roles.shown_levels import level_words
from carcore.preparation.roles.strata import Strata, as_analysed, stratum_name
from carcore.preparation.rows.flow import Flow
from carcore.preparation.rows.patients import Patients
from carcore.preparation.rows.records import Record
from carcore.preparation.stages.handled import Handled
from carcore.preparation.stages.randomized import Randomized
from carcore.table import Table

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """A table read through a plan. Arms are in the order of ``arms``, control first."""

    plan: Plan
    table: Table
    baseline_table: Table | None
    strata: tuple[str, ...]
    covariates: tuple[Covariate, ...]
    outcome: Outcome
    arm_levels: Arms
    stratum_levels: tuple[tuple[str, ...], ...]  # a level of each factor; none for a pool
    file_labels: FileLabels
    imputed: np.ndarray  # (n,) outcomes that the file marks as imputed or derived
    record: Record
    at_baseline: Randomized
    patients: Patients  # everyone, for columns that are asked for later
    positions: np.ndarray  # (n,) of the analysed among them
    crossed: Strata  # before any pooling
    pooled: int  # how many strata the last one holds, if it is a pool
    flow: Flow
    handled: Handled  # the intercurrent events of ``patients``
    doubts: tuple[Doubt, ...]  # about the question, on which every result is cautioned
    warnings: tuple[str, ...]  # signs that the plan does not suit the data
    notes: tuple[str, ...]  # what was assumed or changed
    engine: Engine = field(repr=False)
    _memo: dict[Hashable, Any] = field(default_factory=dict)  # shared by the copies of ``under``
    clusters: Clusters | None = None  # if they were what was randomized

    @property
    def arms(self) -> tuple[str, ...]:
        return self.arm_levels.names

    @property
    def population_filters(self) -> tuple[str, ...]:
        """The filtered columns that define the population. The other filters pick a record."""
        return self.patients.population_filters

    @property
    def enrolment(self) -> Enrolment:
        return self.at_baseline.enrolment

    @property
    def batch(self) -> TrialBatch:
        return self.engine.batch

    @property
    def guesses(self) -> list[Doubt]:
        """The choices that the plan leaves open, and that the data do not settle."""
        return [doubt for doubt in self.doubts if doubt.is_guess]

    @property
    def event(self) -> str | None:
        """The value that is counted, if the outcome has one."""
        return getattr(self.outcome, "event", None)

    @property
    def n(self) -> int:
        return self.batch.outcome.shape[1]

    @property
    def randomized(self) -> np.ndarray:
        """How many patients of the population each arm has, with or without an outcome."""
        return self.flow.in_population

    @property
    def with_outcome(self) -> np.ndarray:
        """How many patients of each arm have an outcome."""
        return self.batch.counts[0].sum(0)

    @property
    def arm_order(self) -> tuple[int, ...]:
        """The positions of the arms in the order for display. Results keep that of ``arms``."""
        return self.file_labels.arm_order

    @cached_property
    def arm_labels(self) -> tuple[str, ...]:
        """What to call each arm: the plan's words, or else the file's."""
        given = {self.arm_levels.locate(arm): text for arm, text in self.plan.arm_labels.items()}
        coded = self.value_words(self.plan.treatment)
        labels = [
            given.get(arm, "").strip() or coded.get(self.arms[arm]) or text
            for arm, text in enumerate(self.file_labels.arms)
        ]
        return told_apart(labels, self.arms)

    def arm_label(self, arm: str) -> str:
        return self.arm_labels[self.arms.index(arm)]

    def label(self, column: str) -> str:
        """What to call a column: the plan's words, or else the file's, or else its name."""
        if column in self._labels or column not in self.patients.rows.names:
            return self._labels.get(column, column)
        return self.plan.labels.get(column) or self.patients.rows.unfiltered(column).label or column

    def value_words(self, column: str) -> Mapping[str, str]:
        """The plan's words for a column's levels, by their names in the file."""
        return level_words(self.patients.rows, column, self.plan)

    @cached_property
    def _labels(self) -> dict[str, str]:
        known = self.file_labels.columns
        labels = [self.plan.labels.get(name, "").strip() or text for name, text in known.items()]
        return dict(zip(known, told_apart(labels, list(known)), strict=True))

    @property
    def factors(self) -> np.ndarray:
        """(f, n) each patient's level of each stratifying factor."""
        return self.crossed.factors

    @cached_property
    def stratum_labels(self) -> tuple[str, ...]:
        factors = [self.label(name) for name in self.plan.strata]
        words = [self.value_words(name) for name in self.plan.strata]
        labels = []
        for name, levels in zip(self.strata, self.stratum_levels, strict=True):
            named = [known.get(level, level) for known, level in zip(words, levels, strict=False)]
            labels.append(stratum_name(factors, named) if levels else name)
        return told_apart(labels, self.strata)

    @property
    def measure(self) -> str:
        """The primary measure: the plan's, or else the first that its primary estimator gives."""
        given = self.outcome.measures_of(self.plan.primary) if self.plan.primary else ()
        return self.plan.measure or (given or self.outcome.measures)[0]

    @property
    def visit(self) -> str:
        """The primary visit of repeated measures, and "" for any other outcome."""
        return self.outcome.primary if isinstance(self.outcome, Repeated) else ""

    @property
    def imputes(self) -> bool:
        """Whether a strategy imputes the missing outcomes, so that ``cmi_*`` apply."""
        return self.outcome.takes("cmi_none")

    def better_side(self, measure: str) -> int:
        """1 or -1 if values above or below the null favour the arm; 0 if the plan does not say."""
        return {"higher": 1, "lower": -1}.get(self.plan.benefit or "", 0) * MEASURES[measure].sign

    @property
    def boundary(self) -> float:
        """What the primary interval is judged against: the margin's value, or else the null."""
        kind = MEASURES[self.measure]
        margin = self.plan.margin
        if margin is None:
            return kind.null
        return margin if kind.is_ratio else kind.null - self.better_side(self.measure) * margin

    def side(self, low: Any, high: Any) -> Any:
        """1 or -1 if an interval lies above or below the boundary, and else 0."""
        return np.where(low > self.boundary, 1, 0) - np.where(high < self.boundary, 1, 0)

    @cached_property
    def scores(self) -> Engine:
        """An engine for diagnostics, whose outcome is one number for how each patient fared."""
        if (score := self.outcome.score()) is self.outcome.values:
            return self.engine
        return Engine(replace(self.batch, outcome=score[None], had_event=None, exposure=None))

    @property
    def is_stratified(self) -> bool:
        return len(self.strata) > 1 or self.plan.is_additive

    @property
    def is_paired(self) -> bool:
        """Whether the strata are matched sets of patients."""
        return not self.plan.cluster and bool(is_matched(self.batch.counts)[0])

    @property
    def is_matched(self) -> bool:
        """Whether the strata are matched sets, of patients or of clusters."""
        if isinstance(self.engine, ClusterEngine):
            return bool(self.engine.clusters.matched[0])
        return self.is_paired

    @property
    def unit_counts(self) -> np.ndarray:
        """(K, A) the analysed patients in each cell, or the clusters if those were randomized."""
        if isinstance(self.engine, ClusterEngine):
            return np.asarray(self.engine.clusters.counts[0])
        return np.asarray(self.batch.count(self.batch.present)[0])

    def refuse_clusters(self, method: str) -> None:
        """Stop a method that would treat the patients of a cluster trial as independent."""
        if self.plan.cluster:
            raise PlanError(
                f"{method} takes patients as independent, so it is not offered for a cluster "
                "trial. Rely on the primary interval and the randomization test."
            )

    def refuse_competing(self, method: str) -> None:
        """Stop a method that would treat a competing event as censoring."""
        if self.plan.competing:
            raise PlanError(
                f"{method} treats a competing event as censoring, and so overstates the risk. Use "
                "the cumulative incidence (diagnostics.incidence_curves)."
            )

    def with_everyone(self) -> TrialBatch:
        """The whole population, those without an outcome included."""
        everyone = self.at_baseline
        strata = as_analysed(
            everyone.strata, everyone.arm, ~everyone.outcome.missing, self.plan, []
        )
        return as_batch(
            everyone.outcome, everyone.arm, self.arm_levels, strata, everyone.covariates, self.plan
        )

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a slow result once. ``key`` holds the ``LATER_CHOICES`` that it depends on."""
        if key not in self._memo:
            self._memo[key] = compute()
        value: T = self._memo[key]
        return value

    def under(self, plan: Plan) -> "Trial":
        """The same trial, keeping its fits, for a plan that differs only in ``later_choices``."""
        as_prepared = {key: getattr(self.plan, key) for key in plan.later_choices}
        if replace(plan, **as_prepared) != self.plan:
            raise PlanError("This plan selects or codes the patients differently. Prepare it anew.")
        return replace(self, plan=plan)


def as_batch(
    outcome: Outcome,
    arm: np.ndarray,
    arms: Arms,
    strata: Strata,
    covariates: tuple[Covariate, ...],
    plan: Plan,
) -> TrialBatch:
    """These patients as a batch of one trial."""
    widths = np.array([covariate.width for covariate in covariates], int)
    source = np.repeat(np.arange(len(covariates)), widths)
    blocks = [covariate.columns() for covariate in covariates]
    columns = np.concatenate(blocks) if blocks else np.empty((0, len(arm)))
    return TrialBatch(
        outcome=outcome.values[None],
        arm=arm[None],
        stratum=strata.index[None],
        covariates=columns[None],
        source=source,
        present=np.ones((1, len(arm)), bool),
        n_arms=len(arms.names),
        n_strata=len(strata.names),
        allocation=arms.allocation,
        fill=tuple(covariates[index].fill for index in source),
        factors=strata.factors[None] if plan.is_additive else None,
        **outcome.batch_arrays(),
    )

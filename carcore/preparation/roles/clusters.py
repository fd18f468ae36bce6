"""The clusters that were randomized, and the columns that describe a whole cluster."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from carcore.errors import DataError, counted, listed, quoted
from carcore.outcomes.base import refuse_cells
from carcore.plan import Plan
from carcore.preparation.roles.covariates import described_levels
from carcore.preparation.roles.strata import cross
from carcore.preparation.rows.patients import Gathered, Patients
from carcore.table import Column

RECRUITMENT = (
    "If patients were identified or recruited after their cluster's arm was known, the arms may "
    "hold different kinds of patient, and that can bias any analysis."
)


@dataclass(frozen=True)
class Clusters:
    """Every cluster that was allocated to a compared arm, whether or not it is analysed."""

    names: tuple[str, ...]  # (G,)
    arm: np.ndarray  # (G,)
    stratum: np.ndarray  # (G,) the factors crossed, and never pooled
    of_patient: np.ndarray  # for each of ``Patients``; -1 if none is known, or in no compared arm
    in_population: np.ndarray  # (G,) how many of its patients are in the population
    cluster_level: Mapping[str, Gathered]  # the strata and such covariates, their blanks filled


def read_clusters(
    patients: Patients,
    arm: np.ndarray,
    baseline: Mapping[str, Gathered],
    plan: Plan,
    notes: list[str],
) -> Clusters:
    """``baseline`` has the stratifying factors and the covariates."""
    column = patients.gather(str(plan.cluster)).column
    is_randomized = patients.in_population & (arm >= 0)
    remedy = "Every patient of a cluster trial needs one. Fill it in, or filter those rows out."
    refuse_cells(column, column.missing & is_randomized & patients.has_record, "is blank", remedy)
    names, cluster = _numbered(column, arm >= 0, plan, notes)
    _refuse_two_arms(names, cluster, arm, patients, plan)

    cluster_level = {}
    for name, values in baseline.items():
        cells = _comparable(values.column, plan)
        if name in plan.strata:
            _refuse_two_strata(names, cluster, cells, values.column)
        elif not _describes_clusters(cells, cluster):
            continue
        cluster_level[name] = _with_blanks_filled(values, cluster, len(names), notes)

    member = _one_member(cluster, cluster >= 0, len(names))
    factors = [cluster_level[name].column.take(member) for name in plan.strata]
    strata = cross([described_levels(factor, plan) for factor in factors], len(names), plan)
    in_population = np.bincount(cluster[is_randomized & (cluster >= 0)], minlength=len(names))
    notes.append(RECRUITMENT)
    return Clusters(names, arm[member], strata.index, cluster, in_population, cluster_level)


def _numbered(
    column: Column, who: np.ndarray, plan: Plan, notes: list[str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """The names of these patients' clusters, and every patient's place among them or -1."""
    levels = described_levels(column.without(~who), plan)
    if levels.merged:
        pairs = [f'"{spelling}" as "{value}"' for spelling, value in levels.merged.items()]
        notes.append(
            f'In "{column.name}", names that differ only in case or spacing were taken for one '
            f'cluster: {listed(pairs[:8])}. To keep them apart, list the column in "exact_labels".'
        )
    return levels.names, levels.codes


def _comparable(column: Column, plan: Plan) -> np.ndarray:
    """The cells as numbers that are equal where the cells are, and NaN where they are blank."""
    if column.holds_numbers:
        return column.numbers
    codes = described_levels(column, plan).codes
    return np.where(codes < 0, np.nan, codes)


def _one_member(cluster: np.ndarray, among: np.ndarray, n_clusters: int) -> np.ndarray:
    """(G,) the position of the first of these patients in each cluster, or -1."""
    member = np.full(n_clusters, -1)
    positions = np.flatnonzero(among & (cluster >= 0))[::-1]
    member[cluster[positions]] = positions
    return member


def _disagreements(cells: np.ndarray, cluster: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The patients whose value is not that of their cluster's first, and those first patients."""
    known = ~np.isnan(cells) & (cluster >= 0)
    first = _one_member(cluster, known, cluster.max() + 1)[cluster]
    differing = np.flatnonzero(known & (cells != cells[first]))
    return differing, first[differing]


def _describes_clusters(cells: np.ndarray, cluster: np.ndarray) -> bool:
    """Whether the recorded values differ between clusters, and never within one.

    A column with one value, such as a tick or a blank, says nothing of the patients who lack it.
    """
    recorded = cells[~np.isnan(cells) & (cluster >= 0)]
    differing, _ = _disagreements(cells, cluster)
    return len(recorded) > 0 and not len(differing) and bool((recorded != recorded[0]).any())


def _refuse_two_arms(
    names: Sequence[str], cluster: np.ndarray, arm: np.ndarray, patients: Patients, plan: Plan
) -> None:
    differing, first = _disagreements(arm.astype(float), cluster)
    if len(differing):
        treatment = patients.gather(plan.treatment).column
        raise DataError(
            f'{_spanning(names, cluster, differing, first, treatment)}, so "{plan.cluster}" is not '
            "what was randomized. Correct those rows. If clusters in different places share a "
            "name, give each its own; if patients were randomized within them, make the column a "
            'stratum and remove "cluster".'
        )


def _refuse_two_strata(
    names: Sequence[str], cluster: np.ndarray, cells: np.ndarray, factor: Column
) -> None:
    differing, first = _disagreements(cells, cluster)
    if len(differing):
        raise DataError(
            f"{_spanning(names, cluster, differing, first, factor)}, and a cluster is randomized "
            f'within one stratum. Correct those rows, or make "{factor.name}" a covariate instead.'
        )


def _spanning(
    names: Sequence[str],
    cluster: np.ndarray,
    differing: np.ndarray,
    first: np.ndarray,
    column: Column,
) -> str:
    """Names the first cluster that holds two values of a column, and counts the others."""
    levels = column.levels
    cells = [
        f"{quoted([levels.names[levels.codes[patient]]])} (row {column.rows[patient]})"
        for patient in (first[0], differing[0])
    ]
    name = quoted([names[cluster[first[0]]]])
    words = f'Cluster {name} has both {listed(cells)} in "{column.name}"'
    n_mixed = len(np.unique(cluster[differing]))
    return f"{words} ({n_mixed:,} clusters mix its values)" if n_mixed > 1 else words


def _with_blanks_filled(
    values: Gathered, cluster: np.ndarray, n_clusters: int, notes: list[str]
) -> Gathered:
    column = values.column
    source = np.append(_one_member(cluster, ~column.missing, n_clusters), -1)[cluster]
    is_filled = column.missing & (source >= 0)
    if not is_filled.any():
        return values
    blanks = counted(int(is_filled.sum()), "blank")
    notes.append(
        f'"{column.name}" never varies within a cluster, so {blanks} took the value that the rest '
        "of the cluster has."
    )
    positions = np.where(is_filled, source, np.arange(len(cluster)))
    return Gathered(column.take(positions), values.unknown & ~is_filled)

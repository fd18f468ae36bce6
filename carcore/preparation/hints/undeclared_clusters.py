"""Signs that whole clusters were randomized, in a plan that does not say so."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from carcore.doubts import Doubt
from carcore.estimation.clusters.undeclared import keeps_arms_apart, looks_randomized
from carcore.plan import Plan, reserved_columns
from carcore.preparation.rows.selection import Selection
from carcore.table import Column

_SAMPLED_PATIENTS = 2_000  # are enough to rule out most columns


def cluster_doubts(
    rows: Selection, positions: np.ndarray, arm: np.ndarray, stratum: np.ndarray, plan: Plan
) -> Iterator[Doubt]:
    """``positions`` are the places among ``Patients`` of those with these arms and strata."""
    if plan.cluster is not None:
        return
    taken = {*reserved_columns(plan.to_dict()), *plan.outcome_columns}
    has_record = positions < len(rows.rows)
    places, arm, stratum = rows.rows[positions[has_record]], arm[has_record], stratum[has_record]
    counts = {}
    for name in rows.names:
        if name not in taken:
            counts[name] = _count_if_randomized(rows, rows.unfiltered(name), places, arm, stratum)
    likeliest = max(counts, key=lambda name: counts[name], default=None)
    if likeliest is not None and counts[likeliest]:
        yield _doubt(likeliest, counts[likeliest], plan)


def _count_if_randomized(
    rows: Selection, column: Column, places: np.ndarray, arm: np.ndarray, stratum: np.ndarray
) -> int:
    """The number of a column's levels if they seem to have been randomized, and else 0."""
    column = rows.without_codes(column)
    cells = column.series.array
    if len(places) > _SAMPLED_PATIENTS:
        step = len(places) // _SAMPLED_PATIENTS
        if not keeps_arms_apart(pd.factorize(cells.take(places[::step]))[0], arm[::step]):
            return 0
    level, values = pd.factorize(cells.take(places))
    return len(values) if looks_randomized(level, arm, stratum) else 0


def _doubt(column: str, n_levels: int, plan: Plan) -> Doubt:
    as_cluster: dict[str, object] = {"cluster": column}
    for key in ("strata", "covariates"):  # a column has one role
        if column in getattr(plan, key):
            as_cluster[key] = [name for name in getattr(plan, key) if name != column]
    sign = f'Each of the {n_levels:,} values of "{column}" occurs in one arm only'
    return Doubt(
        "treatments",
        f"{sign}, as if whole clusters were randomized. Patients are analysed as independent; if "
        "they were randomized in clusters, the interval is too short and the p-value too small. "
        'Name what was randomized ("cluster"), or set that to false if it was each patient.',
        f"{sign}. Were these groups randomized whole? A therapist or a drug lot can look the same.",
        {
            f'Yes, whole clusters ("{column}") were randomized': as_cluster,
            "No, each patient was randomized": {"cluster": False},
        },
    )

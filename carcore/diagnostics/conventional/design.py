"""The patients and the design matrix of a conventional regression."""

from dataclasses import dataclass, replace

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.diagnostics.patients import outcomes_used
from carcore.estimation.batch import Array
from carcore.estimation.regressors import build_regressors
from carcore.results import Results

# Every stratum has a column of its own here, so time and memory set limits that ours do not have.
_MOST_PATIENTS = 50_000
_MOST_TERMS = 300
_MOST_CELLS = 3_000_000  # patients x terms
_DEPENDENT = 1e-7  # of a column's length: with no more of its own, the earlier columns make it


class NoFit(Exception):
    """A conventional model has no result. The message is the reason, as a sentence."""


@dataclass(frozen=True)
class Design:
    """The n patients of one fit. No column is a combination of the strata and the other columns."""

    outcome: Array  # (n,)
    arm: Array  # (n,)
    stratum: Array  # (n,) numbered from 0, with none empty
    columns: Array  # (n, q) the primary's regressors, then a 0/1 column for each arm after control
    column_of_arm: dict[int, int]  # an arm that the other terms determine has none
    had_event: Array | None
    exposure: Array | None

    @property
    def stratum_columns(self) -> Array:
        """(n, K) a 0/1 column for each stratum. Together they stand for the intercept."""
        return np.eye(self.stratum.max() + 1)[self.stratum]


def patients_fitted(results: Results) -> Array:
    """(n,) flags of the primary's patients who have the outcome itself, and any time at risk."""
    trial = results.trial
    fitted = outcomes_used(trial, results.primary_estimator) & ~trial.outcome.missing
    if trial.batch.exposure is not None:
        fitted &= trial.batch.exposure[0] > 0
    return fitted


def build_design(results: Results) -> Design:
    """Lay out the primary estimator's strata and regressors, with one slope for each."""
    batch = results.trial.batch
    fitted = patients_fitted(results)
    if not (batch.arm[0, fitted] == 0).any():
        raise NoFit("No patient of the control arm is left to fit it to.")

    missing = ESTIMATORS[results.primary_estimator].missing
    if missing in ("cc", "mpm"):  # neither has regressors of its own
        missing = "mim"
    regressors = build_regressors(replace(batch, weight=None)).leading(missing)[0].T[fitted]
    arm = batch.arm[0, fitted]
    strata, stratum = np.unique(batch.stratum[0, fitted], return_inverse=True)
    _check_size(len(arm), len(strata) + regressors.shape[1] + batch.n_arms - 1)

    # The arms come last, so that one which the covariates determine is seen to be so.
    compared = np.arange(1, batch.n_arms)
    columns = np.column_stack([regressors, arm[:, None] == compared])
    kept = _independent_columns(columns, stratum)
    arm_at = dict(enumerate(compared.tolist(), start=regressors.shape[1]))
    return Design(
        outcome=batch.outcome[0, fitted],
        arm=arm,
        stratum=stratum,
        columns=columns[:, kept],
        column_of_arm={arm_at[old]: new for new, old in enumerate(kept) if old in arm_at},
        had_event=None if batch.had_event is None else batch.had_event[0, fitted],
        exposure=None if batch.exposure is None else batch.exposure[0, fitted],
    )


def _check_size(patients: int, terms: int) -> None:
    if patients > _MOST_PATIENTS or terms > _MOST_TERMS or patients * terms > _MOST_CELLS:
        raise NoFit(
            f"With {patients:,} patients and {terms:,} terms, it is too large to be fitted here."
        )


def _independent_columns(columns: Array, stratum: Array) -> list[int]:
    """The positions of the columns that add something to the strata and the earlier columns."""
    sizes = np.bincount(stratum)
    basis = np.empty((len(columns), 0))
    kept = []
    for position, column in enumerate(columns.T):
        own = column - (np.bincount(stratum, column) / sizes)[stratum]
        for _ in range(2):  # the second pass removes the rounding error of the first
            own = own - basis @ (basis.T @ own)
        length = np.linalg.norm(own)
        if length > _DEPENDENT * np.linalg.norm(column):
            basis = np.column_stack([basis, own / length])
            kept.append(position)
    return kept

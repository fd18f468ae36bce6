"""Which estimator is primary. The choice never looks at outcome values."""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.allocation import is_equally_allocated
from carcore.estimation.batch import Array
from carcore.estimation.linear.cells import ARMS, CELLS, STRATA
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import MIN_RESIDUAL_DF
from carcore.estimation.pairs import is_matched

PATIENTS_PER_TERM = 10
CROWDED_PATIENTS_PER_TERM = 5


@dataclass(frozen=True)
class Choice:
    """The recommended id for each trial, and the facts that led to it. Arrays are (B,)."""

    estimator: Array
    gaps: Array  # none, imp or mim, for a regression that has only common slopes
    equal_allocation: Array
    thin_strata: Array  # too thin for an intercept per cell
    n: Array
    smallest_cell: Array
    cell_needed: Array  # for stratum-specific slopes
    n_needed: Array  # for missing indicators
    crowded: Array  # even without indicators
    paired: Array  # the strata are matched sets of patients


def choose_primary(fitter: Fitter) -> Choice:
    """Apply the table in docs/methods.md, "The primary estimator", to each trial."""
    count = fitter.cells.count
    inhabited = fitter.population.share > 0
    n = count.sum(CELLS)
    n_strata = inhabited.sum(1)
    smallest_cell = np.where(inhabited, count.min(ARMS), n[:, None]).min(1)
    smallest_arm = count.sum(STRATA).min(1)
    q = fitter.rank("mim")[:, 0, 0]
    q_imp = fitter.rank("imp")[:, 0, 0]
    paired = is_matched(count)
    if paired.any():  # nothing varies within a cell of one patient
        q = np.where(paired, _rank_within_strata(fitter, "mim"), q)
        q_imp = np.where(paired, _rank_within_strata(fitter, "imp"), q_imp)
    no_covariates = q == fitter.rank("none")[:, 0, 0]

    equal_allocation = is_equally_allocated(fitter.batch)
    thin_strata = (smallest_cell == 0) | (smallest_arm - n_strata < MIN_RESIDUAL_DF)
    # ToM has no strata-only form, and Lin would fit the factors anew in each arm.
    only_factors = no_covariates & (q > 0)
    takes_ancova = equal_allocation | thin_strata | only_factors | paired
    regression = np.select([takes_ancova, q == 0], ["fisher", "lin"], "tom")

    cell_needed = PATIENTS_PER_TERM * (q + 1)
    # A matched set's intercept costs one of its patients, and needs no more.
    n_needed = PATIENTS_PER_TERM * q + np.where(paired, 1, PATIENTS_PER_TERM) * n_strata
    n_uncrowded = (
        CROWDED_PATIENTS_PER_TERM * q_imp
        + np.where(paired, 1, CROWDED_PATIENTS_PER_TERM) * n_strata
    )
    takes_slopes_by_stratum = (smallest_cell >= cell_needed) & (n_strata > 1)
    takes_indicators = n >= n_needed
    suffix = np.select(
        [no_covariates, takes_slopes_by_stratum, takes_indicators],
        ["_none", "_mim_ss", "_mim"],
        "_imp",
    )
    return Choice(
        estimator=np.strings.add(regression, suffix),
        gaps=np.select([no_covariates | paired, takes_indicators], ["none", "mim"], "imp"),
        equal_allocation=equal_allocation,
        thin_strata=thin_strata,
        n=n,
        smallest_cell=smallest_cell,
        cell_needed=cell_needed,
        n_needed=n_needed,
        crowded=(suffix == "_imp") & (n < n_uncrowded),
        paired=paired,
    )


def _rank_within_strata(fitter: Fitter, missing: str) -> Array:
    """(B,) the terms that these regressors add to an ANCOVA on the strata and the arms."""
    return fitter.ancova_fit("none", 1).residual_df - fitter.ancova_fit(missing, 1).residual_df

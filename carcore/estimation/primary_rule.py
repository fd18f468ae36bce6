"""Which estimator is primary. The choice never looks at outcome values."""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.allocation import is_equally_allocated
from carcore.estimation.batch import Array
from carcore.estimation.linear.cells import ARMS, CELLS, STRATA
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import MIN_RESIDUAL_DF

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


def choose_primary(fitter: Fitter) -> Choice:
    count = fitter.cells.count
    inhabited = fitter.population.share > 0
    n, n_strata = count.sum(CELLS), inhabited.sum(1)
    smallest = np.where(inhabited, count.min(ARMS), n[:, None]).min(1)
    q, q_imp = fitter.rank("mim")[:, 0, 0], fitter.rank("imp")[:, 0, 0]
    cell_needed, n_needed = PATIENTS_PER_TERM * (q + 1), PATIENTS_PER_TERM * (q + n_strata)
    equal = is_equally_allocated(fitter.batch)
    thin = (smallest == 0) | (count.sum(STRATA).min(1) - n_strata < MIN_RESIDUAL_DF)

    plain = q == fitter.rank("none")[:, 0, 0]
    unequal_regression = np.where(q == 0, "lin", "tom")
    # ToM has no strata-only form, and Lin would fit the factors anew in each arm.
    regression = np.where(equal | thin | (plain & (q > 0)), "fisher", unequal_regression)
    specific = (smallest >= cell_needed) & (n_strata > 1)
    method = np.select([plain, specific, n >= n_needed], ["_none", "_mim_ss", "_mim"], "_imp")
    crowded = (method == "_imp") & (n < CROWDED_PATIENTS_PER_TERM * (q_imp + n_strata))
    estimator = np.strings.add(regression, method)
    gaps = np.select([plain, n >= n_needed], ["none", "mim"], "imp")
    return Choice(estimator, gaps, equal, thin, n, smallest, cell_needed, n_needed, crowded)

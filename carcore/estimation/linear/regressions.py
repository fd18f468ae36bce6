"""Fisher, Lin and ToM: a fit, its variance, and what thin data do to it."""

import numpy as np

from carcore.catalog import Estimator
from carcore.estimation.allocation import is_equally_allocated
from carcore.estimation.batch import Array, divide
from carcore.estimation.effect import Effect, Finding, Findings
from carcore.estimation.linear import paper_variance, robust
from carcore.estimation.linear.cells import ARMS, CELLS, STRATA
from carcore.estimation.linear.fits import AncovaFit, CellFit, Fitter
from carcore.estimation.linear.ruled_out import saturated_strata

MIN_RESIDUAL_DF = 2
PATIENTS_PER_TERM = 5  # in a cell, below which stratum-specific slopes are biased
_NEGLIGIBLE_SHARE = 0.05


def linear_effect(fitter: Fitter, estimator: Estimator, arm: int, rule: str) -> Effect:
    """One of the 20 estimators."""
    if estimator.specific and fitter.batch.size == 1:
        saturated = saturated_strata(fitter, estimator, arm, MIN_RESIDUAL_DF)
        if saturated.any():
            why = {
                Finding.ARM_ABSENT: lacks_arm(fitter, arm),
                Finding.TOO_FEW_IN_STRATUM: saturated,
            }
            return Effect(
                np.zeros(1), np.zeros(1), np.ones(1), fitter.population.n, np.zeros((1, 2)), why
            )
    fit: AncovaFit | CellFit
    if estimator.regression == "fisher" and not estimator.specific:
        fit = fitter.ancova_fit(estimator.missing, arm)
        findings = ancova_findings(fitter, fit, arm)
    else:
        fit = fitter.cell_fit(estimator.regression, estimator.missing, estimator.specific, arm)
        findings = _cell_fit_findings(fitter, fit, estimator, arm)

    n, means = fitter.population.n, fit.means[:, [0, arm]]
    unfitted = Effect(fit.estimate, np.zeros(len(n)), np.ones(len(n)), n, means, findings)
    if not unfitted.available.any():
        return unfitted
    if rule == "robust":
        if isinstance(fit, AncovaFit):
            result = robust.ancova_variance(fitter.cells, fit)
        else:
            result = robust.cell_fit_variance(fitter.cells, fitter.population, fit)
        variance, df = result.variance, result.df
    else:
        variance, more = _paper_variance(fitter, fit, estimator, rule)
        df = np.full_like(variance, np.inf)
        findings |= more
    findings[Finding.NO_VARIANCE] = lacks_variance(fitter, variance) | ~(df > 0)
    return Effect(fit.estimate, variance, df, n, means, findings)


def lacks_variance(fitter: Fitter, variance: Array) -> Array:
    """(B,) whether the variance is undefined, or rounding error from a perfect fit."""
    cells = fitter.cells
    n, means = cells.weight.sum(CELLS), cells.mean[..., 0]
    overall = divide((cells.weight * means).sum(CELLS), n)
    squares = cells.cross[..., 0, 0] + cells.weight * (means - overall[:, None, None]) ** 2
    return ~(variance * n**2 > 1e-12 * squares.sum(CELLS) + n * (1e-13 * overall) ** 2)


def lacks_arm(fitter: Fitter, arm: int) -> Array:
    """(B, K) strata that have patients, but no outcome in the arm or in control."""
    return (fitter.population.share > 0) & ~fitter.cells.count[..., [0, arm]].all(ARMS)


def ancova_findings(fitter: Fitter, fit: AncovaFit, arm: int) -> Findings:
    return {
        Finding.NO_COMPARISON: ~fit.compared,
        Finding.TOO_FEW: fit.residual_df < MIN_RESIDUAL_DF,
        Finding.STRATUM_UNUSED: lacks_arm(fitter, arm),
        Finding.UNSEEN_DIRECTION: fitter.regressors.by_covariate(fit.unseen),
    }


def _cell_fit_findings(fitter: Fitter, fit: CellFit, estimator: Estimator, arm: int) -> Findings:
    inhabited = fitter.population.share > 0
    too_few = fit.residual_df < MIN_RESIDUAL_DF
    if ARMS not in fit.shared:
        too_few &= fit.signs != 0
    used = np.arange(fit.slopes.shape[-1]) < fitter.regressors.widths[estimator.missing][:, None]
    findings = {
        Finding.ARM_ABSENT: lacks_arm(fitter, arm),
        Finding.UNSEEN_DIRECTION: fitter.regressors.by_covariate(fit.unseen() & used),
    }
    if STRATA not in fit.shared:
        needed = PATIENTS_PER_TERM * (fitter.rank(estimator.missing) + 1)
        small = (fitter.cells.count[..., [0, arm]] < needed).any(ARMS)
        findings[Finding.TOO_FEW_IN_STRATUM] = too_few.any(ARMS) & inhabited
        findings[Finding.SMALL_CELLS] = small & inhabited
    elif ARMS not in fit.shared:
        findings[Finding.TOO_FEW_IN_ARM] = too_few[:, 0]
    else:
        findings[Finding.TOO_FEW] = too_few[:, 0, 0]
    return findings


def _paper_variance(
    fitter: Fitter, fit: AncovaFit | CellFit, estimator: Estimator, rule: str
) -> tuple[Array, Findings]:
    findings = {Finding.SINGLE_PATIENT_CELL: (fitter.cells.count == 1).any(ARMS)}
    if isinstance(fit, CellFit) and estimator.regression != "fisher":
        cell_rank = fitter.rank(estimator.missing, shared=()) if rule == "paper" else 0
        return paper_variance.plug_in_variance(fitter, fit, cell_rank), findings
    findings[Finding.OLS_UNEQUAL_ALLOCATION] = ~is_equally_allocated(fitter.batch)
    if isinstance(fit, AncovaFit):
        return paper_variance.ancova_ols_variance(fit), findings
    share, n = fitter.population.share, fitter.population.n
    variance = paper_variance.stratum_ols_variance(fitter.cells, share, fit)
    omitted = divide(np.vecdot(share, (fit.stratum_effects - fit.estimate[:, None]) ** 2), n)
    findings[Finding.OMITTED_HETEROGENEITY] = omitted > _NEGLIGIBLE_SHARE * variance
    return variance, findings

"""Fisher, Lin and ToM: a fit, its variance, and what thin data do to it."""

import numpy as np

from carcore.catalog import Estimator
from carcore.estimation.allocation import is_equally_allocated
from carcore.estimation.batch import Array, divide
from carcore.estimation.effect import Effect, Finding, Findings
from carcore.estimation.linear import paper_variance, robust
from carcore.estimation.linear.cells import ARMS, CELLS, DATA_U, STRATA, Y
from carcore.estimation.linear.fits import AncovaFit, CellFit, Fitter
from carcore.estimation.whitening import CONSTANT, RANK_TOLERANCE

MIN_RESIDUAL_DF = 2
PATIENTS_PER_TERM = 5  # in a cell, below which stratum-specific slopes are biased
_NEGLIGIBLE_SHARE = 0.05  # of the variance, for the between-stratum term that the paper omits
_ROUNDING_OF_SQUARES = 1e-12  # rounding error, as a share of the outcome's sum of squares
_ROUNDING_OF_MEAN = 1e-13  # and as a share of its mean


def linear_effect(fitter: Fitter, estimator: Estimator, arm: int, rule: str) -> Effect:
    """Compare ``arm`` with control by one of the 20 estimators, under a variance ``rule``."""
    n = fitter.population.n
    if estimator.specific and fitter.batch.size == 1:
        saturated = _saturated_strata(fitter, estimator, arm)
        if saturated.any():
            reasons = {
                Finding.ARM_ABSENT: lacks_arm(fitter, arm),
                Finding.TOO_FEW_IN_STRATUM: saturated,
            }
            return _without_variance(np.zeros(1), n, np.zeros((1, 2)), reasons)

    fit: AncovaFit | CellFit
    if estimator.regression == "fisher" and not estimator.specific:
        fit = fitter.ancova_fit(estimator.missing, arm)
        findings = ancova_findings(fitter, fit, arm)
    else:
        fit = fitter.cell_fit(estimator.regression, estimator.missing, estimator.specific, arm)
        findings = _cell_fit_findings(fitter, fit, estimator, arm)
    means = fit.means[:, [0, arm]]
    bare = _without_variance(fit.estimate, n, means, findings)
    if not bare.available.any():
        return bare

    if rule == "robust":
        variance, df = _robust_variance(fitter, fit)
    else:
        variance, paper_findings = _paper_variance(fitter, fit, estimator, rule)
        df = np.full_like(variance, np.inf)
        findings |= paper_findings
    findings[Finding.NO_VARIANCE] = lacks_variance(fitter, variance) | ~(df > 0)
    return Effect(fit.estimate, variance, df, n, means, findings)


def _without_variance(estimate: Array, n: Array, means: Array, findings: Findings) -> Effect:
    """An effect with placeholders for its variance and df, for when no trial has a result."""
    return Effect(estimate, np.zeros(len(n)), np.ones(len(n)), n, means, findings)


def lacks_variance(fitter: Fitter, variance: Array) -> Array:
    """(B,) whether the variance is undefined, or rounding error from a perfect fit."""
    cells = fitter.cells
    n = cells.weight.sum(CELLS)
    cell_means = cells.mean[..., Y]
    mean = divide((cells.weight * cell_means).sum(CELLS), n)
    between_cells = cells.weight * (cell_means - mean[:, None, None]) ** 2
    squares = (cells.cross[..., Y, Y] + between_cells).sum(CELLS)
    rounding = _ROUNDING_OF_SQUARES * squares + n * (_ROUNDING_OF_MEAN * mean) ** 2
    return ~(variance * n**2 > rounding)


def lacks_arm(fitter: Fitter, arm: int) -> Array:
    """(B, K) strata that have patients, but no outcome in the arm or in control."""
    inhabited = fitter.population.share > 0
    has_both_arms = fitter.cells.count[..., [0, arm]].all(ARMS)
    return inhabited & ~has_both_arms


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
        too_few &= fit.signs != 0  # the fits of other arms do not matter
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


def _saturated_strata(fitter: Fitter, estimator: Estimator, arm: int) -> Array:
    """(1, K) the strata of one trial that are too thin for slopes of their own, without a fit.

    A thin stratum's rank comes from its few rows, where the fit would factorise a q x q matrix.
    """
    cells = fitter.cells
    n_arms = fitter.batch.n_arms
    q = int(fitter.regressors.widths[estimator.missing][0])
    regressors = cells.data[0, DATA_U][:q]
    inhabited = fitter.population.share[0] > 0
    saturated = np.zeros(cells.count.shape[:2], bool)
    for arms in _arms_fitted_together(estimator.regression, arm, n_arms):
        df_within_cells = np.maximum(cells.count[0][:, arms] - 1, 0).sum(1)
        is_thin = df_within_cells < q + MIN_RESIDUAL_DF
        for k in np.flatnonzero(is_thin & inhabited):
            runs = [cells.runs[k * n_arms + a] for a in arms]
            rank = _rank_of(np.hstack([regressors[:, run.slots] for run in runs]))
            saturated[0, k] |= df_within_cells[k] - rank < MIN_RESIDUAL_DF
    return saturated


def _arms_fitted_together(regression: str, arm: int, n_arms: int) -> list[list[int]]:
    if regression == "lin":
        return [[0], [arm]]
    if regression == "tom":
        return [[0, arm]]
    return [list(range(n_arms))]


def _rank_of(regressors: Array) -> int:
    """The rank of (q, patients) centred regressors, by the tolerances of a ``Whitener``."""
    eigenvalues = np.linalg.svd(regressors, compute_uv=False) ** 2
    n_patients = regressors.shape[1]
    rounding = max(RANK_TOLERANCE * eigenvalues.max(initial=0), CONSTANT * n_patients)
    return int((eigenvalues > rounding).sum())


def _robust_variance(fitter: Fitter, fit: AncovaFit | CellFit) -> tuple[Array, Array]:
    """(B,) the variance and its degrees of freedom."""
    if isinstance(fit, AncovaFit):
        result = robust.ancova_variance(fitter.cells, fit)
    else:
        result = robust.cell_fit_variance(fitter.cells, fitter.population, fit)
    return result.variance, result.df


def _paper_variance(
    fitter: Fitter, fit: AncovaFit | CellFit, estimator: Estimator, rule: str
) -> tuple[Array, Findings]:
    """(B,) the ``paper`` or ``plugin`` variance, and the cautions that go with it."""
    findings = {Finding.SINGLE_PATIENT_CELL: (fitter.cells.count == 1).any(ARMS)}
    if isinstance(fit, CellFit) and estimator.regression != "fisher":
        cell_rank = fitter.rank(estimator.missing, shared=()) if rule == "paper" else 0
        return paper_variance.plug_in_variance(fitter, fit, cell_rank), findings
    findings[Finding.OLS_UNEQUAL_ALLOCATION] = ~is_equally_allocated(fitter.batch)
    if isinstance(fit, AncovaFit):
        return paper_variance.ancova_ols_variance(fit), findings
    share = fitter.population.share
    variance = paper_variance.stratum_ols_variance(fitter.cells, share, fit)
    between_strata = np.vecdot(share, (fit.stratum_effects - fit.estimate[:, None]) ** 2)
    omitted = divide(between_strata, fitter.population.n)
    findings[Finding.OMITTED_HETEROGENEITY] = omitted > _NEGLIGIBLE_SHARE * variance
    return variance, findings

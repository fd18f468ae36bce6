"""The five conventional regressions. This is the only module that uses statsmodels.

Each function imports it, because that takes a second.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from carcore.diagnostics.conventional.design import Design, NoFit
from carcore.estimation.batch import Array

_NOT_CONVERGED = "The fit did not converge."
_MOST_STEPS = 100
_FLAT = 1e-5  # a mean score this small marks the maximum of a likelihood
_EXACT = 1e-20  # of the outcome's variance: residuals this small are rounding error
_MOST_ORDINAL_TERMS = 60  # their information is found numerically, at a cost of terms squared
_LOG_DISPERSIONS = (-14.0, 7.0)  # from Poisson counts to the wildly overdispersed
_NO_DISPERSION = 1e-4


@dataclass(frozen=True)
class Fit:
    """The coefficients of a design's columns, with model-based variances."""

    coefficients: Array  # (q,)
    variances: Array  # (q,)
    df: float = np.inf
    note: str = ""


def fit_model(model: str, design: Design) -> Fit:
    """Fit one of the ``MODELS``, or raise ``NoFit``."""
    import statsmodels.tools.sm_exceptions  # noqa: F401  It turns its warnings on when imported.

    # Separation and failure to converge are judged from the fit, and not from its warnings.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return MODELS[model](design)
        except (np.linalg.LinAlgError, ValueError):  # a singular or infinite information matrix
            raise NoFit(_NOT_CONVERGED) from None


def _least_squares(design: Design) -> Fit:
    from statsmodels.regression.linear_model import OLS

    fitted = OLS(design.outcome - design.outcome.mean(), _with_strata(design)).fit()
    if fitted.df_resid < 1 or not fitted.scale > _EXACT * design.outcome.var():
        raise NoFit("It fits every outcome exactly, which leaves no error to estimate.")
    q = design.columns.shape[1]
    return Fit(fitted.params[:q], fitted.bse[:q] ** 2, fitted.df_resid)


def _logistic(design: Design) -> Fit:
    from statsmodels.genmod.families import Binomial

    return _of_glm(design, _glm(design, Binomial()))


def _negative_binomial(design: Design) -> Fit:
    """Alternate between the coefficients and the dispersion, as R's ``MASS::glm.nb`` does."""
    from scipy.optimize import minimize_scalar
    from statsmodels.genmod.families import NegativeBinomial, Poisson

    def deviance(log_alpha: float, means: Array) -> float:
        return -2 * NegativeBinomial(alpha=np.exp(log_alpha)).loglike(design.outcome, means)

    poisson = fitted = _glm(design, Poisson())
    for _ in range(_MOST_STEPS):
        means = fitted.mu
        best = minimize_scalar(
            deviance, bounds=_LOG_DISPERSIONS, args=(means,), options={"xatol": 1e-8}
        )
        alpha = np.exp(best.x)
        if alpha * means.mean() < _NO_DISPERSION:
            note = "The counts vary no more than Poisson counts do, so this is the Poisson model."
            return _of_glm(design, poisson, note)
        fitted = _glm(design, NegativeBinomial(alpha=alpha), start=fitted.params)
        if np.allclose(fitted.mu, means, rtol=1e-6, atol=1e-6):
            return _of_glm(design, fitted)
    raise NoFit(_NOT_CONVERGED)


def _glm(design: Design, family: Any, start: Array | None = None) -> Any:
    from statsmodels.genmod.generalized_linear_model import GLM

    model = GLM(design.outcome, _with_strata(design), family, exposure=design.exposure)
    fitted = model.fit(start, maxiter=_MOST_STEPS)
    if not fitted.converged:
        raise NoFit(_NOT_CONVERGED)
    return fitted


def _of_glm(design: Design, fitted: Any, note: str = "") -> Fit:
    q = design.columns.shape[1]
    return Fit(fitted.params[:q], fitted.bse[:q] ** 2, note=note)


def _proportional_odds(design: Design) -> Fit:
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    levels, level = np.unique(design.outcome, return_inverse=True)
    columns = np.column_stack([design.columns, design.stratum_columns[:, 1:]])
    if len(levels) < 2:
        raise NoFit("Every patient is at the same level.")
    if len(levels) + columns.shape[1] > _MOST_ORDINAL_TERMS:
        raise NoFit(
            f"With {len(levels):,} levels and {columns.shape[1]:,} other terms, it is too large "
            "to be fitted here."
        )
    model = OrderedModel(level, columns, distr="logit", hasconst=False)
    model.cdf = expit  # the same function, without the checks that take most of the time
    fitted = model.fit(method="bfgs", gtol=1e-8, maxiter=1000, disp=False, skip_hessian=True)
    return _at_maximum(model, fitted.params, design)


def _cox(design: Design) -> Fit:
    from statsmodels.duration.hazard_regression import PHReg

    assert design.had_event is not None
    if not design.had_event.any():
        raise NoFit("No patient had the event.")
    model = PHReg(
        design.outcome, design.columns, design.had_event, strata=design.stratum, ties="efron"
    )
    return _at_maximum(model, _newton(model, design.columns.shape[1]), design)


def _newton(model: Any, q: int) -> Array:
    """Climb a likelihood, halving any step that overshoots.

    statsmodels' own steps are never halved, and so diverge where a covariate is skewed.
    """
    coefficients = np.zeros(q)
    likelihood = model.loglike(coefficients)
    for _ in range(_MOST_STEPS):
        score = model.score(coefficients)
        step = np.linalg.lstsq(-model.hessian(coefficients), score)[0]
        if score @ step < 1e-9:
            return coefficients + step
        for _ in range(_MOST_STEPS):
            if (reached := model.loglike(coefficients + step)) >= likelihood:
                break
            step /= 2
        coefficients = coefficients + step
        likelihood = reached
    raise NoFit(_NOT_CONVERGED)


def _at_maximum(model: Any, coefficients: Array, design: Design) -> Fit:
    """The fit, with variances from the observed information."""
    n, q = design.columns.shape
    if not np.abs(model.score(coefficients)).max() < _FLAT * n:
        raise NoFit(_NOT_CONVERGED)
    # A direction in which the likelihood is flat gets a huge variance, and not a negative one.
    curvatures, directions = np.linalg.eigh(-model.hessian(coefficients))
    variances = directions**2 @ (1 / np.maximum(curvatures, 1e-9))
    return Fit(coefficients[:q], variances[:q])


def _with_strata(design: Design) -> Array:
    return np.column_stack([design.columns, design.stratum_columns])


MODELS: dict[str, Callable[[Design], Fit]] = {
    "least_squares": _least_squares,
    "logistic": _logistic,
    "proportional_odds": _proportional_odds,
    "negative_binomial": _negative_binomial,
    "cox": _cox,
}

"""The 20 estimators as a statistician might write them: a loop of statsmodels fits with HC2."""

import numpy as np
import statsmodels.api as sm

from carcore.catalog import ESTIMATORS, THE_20
from carcore.estimation.batch import Array


def fit_the_20(
    y: Array, arm: Array, stratum: Array, x: Array, share: float
) -> dict[str, tuple[float, float]]:
    """Estimate and HC2 standard error by id; ``x`` is (n, p) with NaN gaps."""
    gaps = np.isnan(x)
    filled = np.where(gaps, np.nanmean(x, axis=0), x)
    regressors = {
        "none": x[:, :0],
        "ccov": x[:, ~gaps.any(0)],
        "imp": filled,
        "mim": np.column_stack([filled, gaps[:, gaps.any(0)]]),
    }
    members = [stratum == k for k in np.unique(stratum)]
    dummies = np.column_stack(members)[:, 1:] * 1.0
    shares = np.mean(members, axis=1)
    results: dict[str, tuple[float, float]] = {}
    for name in THE_20:
        estimator = ESTIMATORS[name]
        u = regressors[estimator.missing]
        if estimator.specific:
            fits = np.array(
                [
                    _fit(estimator.regression, y[k], arm[k], dummies[k, :0], u[k], share)
                    for k in members
                ]
            )
            results[name] = shares @ fits[:, 0], float(np.linalg.norm(shares * fits[:, 1]))
        else:
            results[name] = _fit(estimator.regression, y, arm, dummies, u, share)
    return results


def _fit(
    regression: str, y: Array, arm: Array, strata: Array, u: Array, share: float
) -> tuple[float, float]:
    strata, u = strata - strata.mean(0), u - u.mean(0)
    columns = [np.ones(len(y)), arm, strata, u]
    if regression != "fisher":
        columns.append(arm[:, None] * strata)
    if regression == "lin":
        columns.append(arm[:, None] * u)
    design = np.column_stack(columns)
    if regression == "tom":
        model = sm.WLS(y, design, np.where(arm == 1, share, 1 - share) ** -2.0)
    else:
        model = sm.OLS(y, design)
    fit = model.fit(cov_type="HC2")
    return fit.params[1], fit.bse[1]

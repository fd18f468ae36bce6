"""What each method of analysis makes of the patients: docs/planning.md, "Formulas"."""

from dataclasses import dataclass, replace

import numpy as np

from carcore.errors import PlanError
from carcore.estimation.batch import Array
from carcore.planning.assumptions import Assumptions

METHODS = ("unadjusted", "complete_cases", "complete_covariates", "adjusted")


@dataclass(frozen=True)
class Analysis:
    """A row of the table of methods."""

    kept: float  # the share of randomized patients that it uses
    r2: float
    slopes: int
    design_effect: float = 1.0  # by which clusters, or dropout between visits, raise the variance
    cluster_df_share: float = 1.0  # of the clusters' degrees of freedom, what uneven sizes leave


def analysis_of(given: Assumptions, method: str) -> Analysis:
    if method not in METHODS:
        raise PlanError(f'There is no method "{method}". The choices are {", ".join(METHODS)}.')
    followed = 1 - given.dropout
    k, g = given.covariates, given.with_gaps
    analysis = {
        "unadjusted": Analysis(followed, 0.0, 0),
        "complete_cases": Analysis(followed * given.complete_cases, given.r2, k),
        "complete_covariates": Analysis(followed, given.r2_without_gaps, k - g),
        "adjusted": Analysis(followed, given.r2_with_indicators, k + g),
    }[method]
    if given.dropout_by_visit:
        return _over_visits(given, analysis)
    if given.cluster_size and analysis.kept > 0:
        return _in_clusters(given, analysis)
    return analysis


def _over_visits(given: Assumptions, analysis: Analysis) -> Analysis:
    """A mixed model's variance at the last visit, over that if nobody left: sum L_Tj² / r_j.

    L is the Cholesky factor of the residuals' correlations, and r_j the share still there.
    """
    staying = 1 - np.array(given.dropout_by_visit)
    unused = given.r2 - analysis.r2  # what other covariates explain is common to all visits
    covariance = unused + (1 - given.r2) * _correlations(given, len(staying))
    last_row = np.linalg.cholesky(covariance / covariance[-1, -1])[-1]
    return replace(analysis, design_effect=float(np.sum(last_row**2 / staying)))


def _correlations(given: Assumptions, n_visits: int) -> Array:
    visits = np.arange(n_visits)
    apart = np.abs(visits[:, None] - visits)
    if given.correlation_pattern == "constant":
        apart = np.minimum(apart, 1)
    return given.correlation**apart


def _in_clusters(given: Assumptions, analysis: Analysis) -> Analysis:
    assert given.cluster_size and given.icc is not None
    rho = given.icc
    size = given.cluster_size * analysis.kept
    # 1 + v², for the sizes that are analysed. Losing patients at random makes them less even.
    unevenness = 1 + given.cluster_cv**2 + (1 - analysis.kept) / size
    if given.average_over == "clusters":
        return replace(analysis, design_effect=size * rho + (1 - rho) * unevenness)
    design_effect = 1 + (unevenness * size - 1) * rho
    return replace(analysis, design_effect=design_effect, cluster_df_share=1 / unevenness)

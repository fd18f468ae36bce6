"""How far the primary result can be leaned on."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from carcore.analysis.evidence import risks_if_few
from carcore.catalog import BY_VISIT, CMI, ESTIMATORS, MMRM
from carcore.diagnostics.strata import stratum_estimator
from carcore.errors import PlanError
from carcore.estimation.clusters.engine import ClusterEngine
from carcore.estimation.engine import Engine
from carcore.estimation.linear.residuals import covariates_p_value
from carcore.estimation.proportions import newcombe
from carcore.outcomes import Binary
from carcore.results import Estimate, Results

_CLEAR = 0.01  # the p-value below which covariates are said to help
_MARGIN_WORDS = {
    "superior": "superior",
    "non_inferior": "non-inferior",
    "inconclusive": "inconclusive",
    "worse": "inferior",
    "not_tested": "inconclusive",
}


@dataclass(frozen=True)
class Agreement:
    """How the other covariate-adjusted estimators that keep every patient bear out the primary.

    Attributes
    ----------
    compared : how many of them have a result
    agreeing : how many have their interval on the primary's side of the null or margin
    lowest, highest : the range of their estimates; NaN if there are none
    distinct : one estimate for each result that neither the primary nor the benchmark gives
    strata_only : the benchmark's estimate
    """

    compared: int
    agreeing: int
    lowest: float
    highest: float
    distinct: tuple[Estimate, ...]
    strata_only: Estimate


def agreement(results: Results, arm: str | None = None) -> Agreement:
    """Whether the conclusion depends on the choice of estimator.

    Parameters
    ----------
    results : from ``analyze``
    arm : the arm that is compared with control; by default the first

    Returns
    -------
    An ``Agreement``: how many other estimators were ``compared``, how many are ``agreeing``, and
    their ``lowest`` and ``highest`` estimates.
    """
    primary = results.get(results.primary_estimator, arm)
    others = [estimate for estimate in results.main if _is_alternative(estimate, primary)]
    strata_only = next(estimate for estimate in results.strata_only if estimate.arm == primary.arm)
    distinct: list[Estimate] = []
    for other in others:
        if not any(other.same_as(seen) for seen in (primary, strata_only, *distinct)):
            distinct.append(other)
    return Agreement(
        compared=len(others),
        agreeing=sum(results.side(other) == results.side(primary) for other in others),
        lowest=min((other.estimate for other in others), default=np.nan),
        highest=max((other.estimate for other in others), default=np.nan),
        distinct=tuple(distinct),
        strata_only=strata_only,
    )


def _is_alternative(estimate: Estimate, primary: Estimate) -> bool:
    """Whether it is another covariate-adjusted answer to the same question, from the same patients.

    A mixed model is set only beside mixed models, because the other estimators lack some patients.
    So is imputation only beside imputation.
    """
    return (
        (estimate.arm, estimate.measure) == (primary.arm, primary.measure)
        and estimate.available
        and estimate.estimator != primary.estimator
        and (estimate.estimator in MMRM) == (primary.estimator in MMRM)
        and (estimate.estimator in CMI) == (primary.estimator in CMI)
        and ESTIMATORS[estimate.estimator].missing not in ("cc", "none")
    )


def gain_is_clear(results: Results) -> bool:
    """Whether the covariates explain more than noise would, so that a gain can be claimed.

    A mixed model draws on every visit, so any of them can show it, with Bonferroni's allowance.
    """
    trial = results.trial
    missing = stratum_estimator(results).missing
    if isinstance(trial.engine, ClusterEngine):
        return bool(trial.engine.covariates_p_value(missing)[0] < _CLEAR)
    if not trial.visit or results.primary_estimator not in BY_VISIT:
        return bool(covariates_p_value(trial.scores.fitter, missing)[0] < _CLEAR)
    visits = np.asarray(trial.batch.visits).swapaxes(0, 1)
    for outcome in visits:
        batch = replace(trial.batch, outcome=outcome, visits=None)
        fitter = Engine(batch.only(batch.observed)).fitter
        if covariates_p_value(fitter, missing)[0] < _CLEAR / len(visits):
            return True
    return False


def has_few_events(results: Results, arm: str) -> bool:
    """Whether a binary outcome has few events, or few non-events, in this arm or in control."""
    return risks_if_few(results.trial, arm) is not None


def score_intervals(results: Results) -> pd.DataFrame:
    """The crude risk difference, with an interval that holds when events are few.

    Parameters
    ----------
    results : from ``analyze``, of a binary outcome

    Returns
    -------
    A row per arm after control:

    arm : the arm that is compared with control
    estimate : its risk less control's, without any adjustment
    ci_low, ci_high : Newcombe's hybrid score interval, at the plan's level
    """
    trial = results.trial
    if not isinstance(trial.outcome, Binary):
        raise PlanError(
            f'A score interval needs a binary outcome, and "{trial.plan.outcome}" is not one.'
        )
    trial.refuse_clusters("A score interval")
    events, n = trial.outcome.counts(trial.batch.arm[0])
    estimate, low, high = newcombe(events, n, trial.plan.level)
    return pd.DataFrame(
        {"arm": trial.arms[1:], "estimate": estimate, "ci_low": low, "ci_high": high}
    )


def non_inferiority(results: Results) -> pd.DataFrame:
    """Test each arm's primary estimate against the plan's margin.

    Parameters
    ----------
    results : from ``analyze``, under a plan with a ``margin``

    Returns
    -------
    A row per arm that has a verdict:

    arm : the arm that is compared with control
    margin : the bound, as a value of the measure
    one_sided_level : the significance level, such as 0.025 for a 95% interval
    p_value : one-sided, for the null that the arm is worse by the margin or more. With
        few events it is that of the score interval. It is not adjusted for other tests
    verdict : ``superior``, ``non-inferior``, ``inconclusive`` or ``inferior``. It is the
        estimate's own ``verdict`` in these words, and one that was not tested is inconclusive
    """
    trial = results.trial
    if trial.plan.margin is None:
        raise PlanError('Non-inferiority needs a "margin".')
    one_sided_level = (1 - trial.plan.level) / 2
    rows = []
    for primary in results.primaries:
        if primary.verdict:
            p_value = results.judgement(primary).evidence.p_margin
            words = _MARGIN_WORDS[primary.verdict]
            rows.append((primary.arm, trial.boundary, one_sided_level, p_value, words))
    return pd.DataFrame(rows, columns=["arm", "margin", "one_sided_level", "p_value", "verdict"])

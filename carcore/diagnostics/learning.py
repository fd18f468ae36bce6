"""What a learned estimator drew on, and how far chance in its folds moves it."""

import numpy as np
import pandas as pd

from carcore.catalog import LEARNED
from carcore.errors import PlanError
from carcore.estimation.batch import divide
from carcore.estimation.learned.held_out import REPEATS, Ensemble, LearnedFit
from carcore.preparation import Trial
from carcore.progress import LEARNING
from carcore.results import Results

_LEAST_RISE = 0.01  # in the squared error, for a covariate to have mattered


def covariate_importance(results: Results, estimator: str = "learned_mim") -> pd.DataFrame:
    """How much a learned estimator's predictions rest on each covariate.

    Parameters
    ----------
    results : from ``analyze``
    estimator : ``lasso_mim`` or ``learned_mim``, which must be among the results

    Returns
    -------
    A row per covariate, the most important first:

    covariate : its column
    rise : the share by which the held-out squared error grows when the covariate, with its
        indicator, is shuffled among patients
    se : the standard error of the rise
    mattered : whether the rise is over 1% and over 2 standard errors
    """
    trial = results.trial
    fit = _learned_fit(results, estimator)
    return trial.remember(("importance", estimator), lambda: _importance(trial, fit)).copy()


def fold_error(results: Results, estimator: str = "learned_mim") -> pd.DataFrame:
    """How far a learned estimate would move, were its folds and trees drawn again.

    Parameters
    ----------
    results : from ``analyze``
    estimator : ``lasso_mim`` or ``learned_mim``, which must be among the results

    Returns
    -------
    A row per arm after control:

    arm : the arm that is compared with control
    sd : the SD of the estimate over such draws; NaN if the estimate is unavailable
    share_of_se : that SD over the estimate's standard error
    """
    fit = _learned_fit(results, estimator)
    rows = []
    for index, arm in enumerate(results.trial.arms[1:], start=1):
        se = fit.effect(index).se[0]
        sd = np.nan if np.isnan(se) else fit.fold_error(index)[0]
        rows.append((arm, sd, sd / se))
    return pd.DataFrame(rows, columns=["arm", "sd", "share_of_se"])


def _learned_fit(results: Results, estimator: str) -> LearnedFit:
    was_computed = any(estimate.estimator == estimator for estimate in results.estimates)
    if estimator not in LEARNED or not was_computed:
        raise PlanError(
            f'"{estimator}" is not a learned estimator of this analysis. Add "lasso_mim" or '
            '"learned_mim" to the plan\'s "estimators", and name that one.'
        )
    return results.trial.engine.learned(estimator)


def _importance(trial: Trial, fit: LearnedFit) -> pd.DataFrame:
    names = [covariate.name for covariate in trial.covariates]
    rises = np.zeros((len(names), 2))
    if fit.ensemble:
        for covariate in range(len(names)):
            LEARNING.report(covariate / len(names))
            rises[covariate] = _rise_when_shuffled(fit.ensemble, covariate)
        LEARNING.report(1.0)
    rise, se = rises.T
    mattered = rise > np.maximum(_LEAST_RISE, 2 * se)
    table = pd.DataFrame({"covariate": names, "rise": rise, "se": se, "mattered": mattered})
    return table.sort_values(["rise", "covariate"], ascending=[False, True], ignore_index=True)


def _rise_when_shuffled(ensemble: Ensemble, covariate: int) -> tuple[float, float]:
    """The relative rise in the held-out squared error, and its standard error."""
    sample = ensemble.sample
    rng = np.random.default_rng(0)
    its_columns = sample.covariate == covariate
    shuffled = sample.regressors.copy()
    predicted = np.empty_like(ensemble.predicted)
    for repeat in range(REPEATS):
        shuffled[:, its_columns] = rng.permutation(sample.regressors[:, its_columns])
        predicted[:, repeat] = ensemble.predict(shuffled, repeat)
    before = sample.squared_errors(ensemble.predicted).mean(1)
    after = sample.squared_errors(predicted).mean(1)
    rise = divide(after - before, before.mean(keepdims=True))
    return rise.mean(), rise.std() / np.sqrt(sample.n)

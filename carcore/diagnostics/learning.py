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

_LEAST_RISE = 0.01


def covariate_importance(results: Results, estimator: str = "learned_mim") -> pd.DataFrame:
    """covariate, rise, se, mattered: the most important first.

    ``rise`` is the share by which the held-out squared error grows when the covariate, with its
    indicator, is shuffled among patients. It mattered if that is over 1% and over 2 ``se``.
    """
    trial, fit = results.trial, _fit(results, estimator)
    return trial.remember(("importance", estimator), lambda: _importance(trial, fit)).copy()


def fold_error(results: Results, estimator: str = "learned_mim") -> pd.DataFrame:
    """arm, sd, share_of_se: the SD of the estimate, were the folds and trees drawn again."""
    fit, rows = _fit(results, estimator), []
    for index, arm in enumerate(results.trial.arms[1:], start=1):
        se = fit.effect(index).se[0]
        sd = np.nan if np.isnan(se) else fit.fold_error(index)[0]
        rows.append((arm, sd, sd / se))
    return pd.DataFrame(rows, columns=["arm", "sd", "share_of_se"])


def _fit(results: Results, estimator: str) -> LearnedFit:
    if estimator not in LEARNED or all(each.estimator != estimator for each in results.estimates):
        raise PlanError(
            f'"{estimator}" is not a learned estimator of this analysis. Add "lasso_mim" or '
            '"learned_mim" to the plan\'s "estimators", and name that one.'
        )
    return results.trial.engine.learned(estimator)


def _importance(trial: Trial, fit: LearnedFit) -> pd.DataFrame:
    names = [each.name for each in trial.covariates]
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
    sample, rng = ensemble.sample, np.random.default_rng(0)
    own, shuffled = sample.covariate == covariate, sample.regressors.copy()
    predicted = np.empty_like(ensemble.predicted)
    for repeat in range(REPEATS):
        shuffled[:, own] = rng.permutation(sample.regressors[:, own])
        predicted[:, repeat] = ensemble.predict(shuffled, repeat)
    before, after = (sample.squared_errors(p).mean(1) for p in (ensemble.predicted, predicted))
    rise = divide(after - before, before.mean(keepdims=True))
    return rise.mean(), rise.std() / np.sqrt(sample.n)

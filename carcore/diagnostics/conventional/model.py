"""The regression that a journal expects for each type of outcome."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from carcore.catalog import ESTIMATORS, MEASURES
from carcore.diagnostics.conventional.design import Design, NoFit, build_design, patients_fitted
from carcore.diagnostics.conventional.fits import Fit, fit_model
from carcore.estimation.effect import critical_value
from carcore.preparation import Trial
from carcore.results import Results

_MODEL_AND_MEASURE = {
    "continuous": ("least_squares", "difference"),
    "repeated": ("least_squares", "difference"),
    "binary": ("logistic", "odds_ratio"),
    "ordinal": ("proportional_odds", "odds_ratio"),
    "count": ("negative_binomial", "rate_ratio"),
    "time_to_event": ("cox", "hazard_ratio"),
}
# Where the likelihood has no maximum, the fit stops far out on a flat stretch, with an SE of the
# log ratio in the hundreds or more. A finite estimate from a single event has one of about 1.
_RUNAWAY_SE = 15.0


@dataclass(frozen=True)
class _Comparison:
    """One arm against control. The numbers are NaN without a result."""

    estimate: float = np.nan
    se: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    p_value: float = np.nan


def conventional_model(results: Results) -> pd.DataFrame:
    """Fit the usual regression for the outcome, with all arms in one fit and model-based errors.

    It has the primary estimator's strata and regressors, and no weights. A ratio from it compares
    patients who are alike in those, so it need not equal the primary's marginal ratio. Repeated
    measures get least squares on the patients with the primary visit.

    Parameters
    ----------
    results : from ``analyze``

    Returns
    -------
    A row per arm after control:

    model : ``least_squares``, ``logistic``, ``proportional_odds`` (of a higher level),
        ``negative_binomial`` (with the exposure as an offset) or ``cox`` (stratified, with
        Efron's ties)
    arm, measure : the arm that is compared with control, and a key of ``catalog.MEASURES``
    estimate, se : the effect and its standard error; for a ratio, that of its log
    ci_low, ci_high, p_value : Wald's interval at the plan's level, and his two-sided test
    n : the patients in the fit
    notes : the reason that the numbers are NaN, or a remark on the fit
    """
    trial = results.trial
    model, measure = model_and_measure(trial)
    fitted = fitted_model(results)
    n = int(patients_fitted(results).sum())
    rows = []
    for index, arm in enumerate(trial.arms[1:], start=1):
        if isinstance(fitted, str):
            comparison, notes = _Comparison(), fitted
        elif reason := why_no_effect(model, *fitted, index):
            comparison, notes = _Comparison(), reason
        else:
            design, fit = fitted
            comparison = _comparison(fit, design.column_of_arm[index], measure, trial.plan.level)
            notes = fit.note
        names = {"model": model, "arm": arm, "measure": measure}
        rows.append(names | asdict(comparison) | {"n": n, "notes": notes})
    return pd.DataFrame(rows)


def model_and_measure(trial: Trial) -> tuple[str, str]:
    model, measure = _MODEL_AND_MEASURE[trial.outcome.kind]
    if model == "least_squares" and trial.plan.transform:
        measure = "geometric_mean_ratio"
    return model, measure


def fitted_model(results: Results) -> tuple[Design, Fit] | str:
    """The design and its fit, or the reason that there is none. It is fitted once."""

    def fit() -> tuple[Design, Fit] | str:
        model, _ = model_and_measure(results.trial)
        if reason := _why_not_for_this_design(results.trial, model):
            return reason
        try:
            design = build_design(results)
            if not design.column_of_arm:
                return _CONFOUNDED
            return design, fit_model(model, design)
        except NoFit as reason:
            return str(reason)

    missing = ESTIMATORS[results.primary_estimator].missing
    return results.trial.remember(("conventional model", missing), fit)


def _why_not_for_this_design(trial: Trial, model: str) -> str:
    if trial.plan.cluster:
        return "This model takes patients as independent, so it is not fitted to a cluster trial."
    if trial.is_paired and model not in ("least_squares", "cox"):
        return (
            "The strata are matched sets. With an intercept for each, this model would be biased, "
            "so it is not fitted."
        )
    return ""


_CONFOUNDED = "The strata and covariates determine the arm, so its effect cannot be told apart."


def why_no_effect(model: str, design: Design, fit: Fit, arm: int) -> str:
    """The reason that a fit says nothing of one arm, or "" if it gives an effect."""
    if not (design.arm == arm).any():
        return "No patient of this arm is left to fit it to."
    # Once a later arm's column is dropped, this arm is no longer compared with control alone.
    if len(design.column_of_arm) < len(np.unique(design.arm)) - 1:
        return _CONFOUNDED
    variance = fit.variances[design.column_of_arm[arm]]
    if model != "least_squares" and not variance < _RUNAWAY_SE**2:
        return (
            "The data show separation: an arm or the covariates predict the outcome perfectly, as "
            "when an arm has no events, so the ratio has no finite estimate."
        )
    return ""


def _comparison(fit: Fit, column: int, measure: str, level: float) -> _Comparison:
    coefficient = fit.coefficients[column]
    se = np.sqrt(fit.variances[column])
    half_width = critical_value(np.array(fit.df), level) * se
    estimate, low, high = MEASURES[measure].from_scale(
        coefficient + np.array([0, -1, 1]) * half_width
    )
    return _Comparison(estimate, se, low, high, 2 * stdtr(fit.df, -abs(coefficient) / se))

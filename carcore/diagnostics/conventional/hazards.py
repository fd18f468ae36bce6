"""Grambsch and Therneau's test of proportional hazards, as R's ``cox.zph`` makes it."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from carcore.diagnostics.conventional.design import Design
from carcore.diagnostics.conventional.model import fitted_model, why_no_effect
from carcore.diagnostics.conventional.survival import times_to_event
from carcore.estimation.batch import Array
from carcore.estimation.survival.risk_sets import RiskSets
from carcore.results import Results

_NO_INFORMATION = 1e-9


def proportional_hazards_test(results: Results) -> pd.DataFrame:
    """Test whether each arm's hazard ratio changes with time, in the conventional Cox model.

    It is the score test for adding arm x g(t) to the model, where g is one less the whole trial's
    Kaplan-Meier curve.

    Parameters
    ----------
    results : from ``analyze``, of a time to an event

    Returns
    -------
    A row per arm after control:

    arm : the arm that is compared with control
    chi_squared, p_value : the test, on one degree of freedom; NaN if it cannot be made
    notes : the reason that it cannot
    """
    trial = results.trial
    times_to_event(trial, "A test of proportional hazards needs")
    fitted = fitted_model(results)
    rows = []
    for index, arm in enumerate(trial.arms[1:], start=1):
        chi_squared = np.nan
        reason = fitted if isinstance(fitted, str) else why_no_effect("cox", *fitted, index)
        if not isinstance(fitted, str) and not reason:
            design, fit = fitted
            chi_squared = _score_test(design, fit.coefficients, design.column_of_arm[index])
            if np.isnan(chi_squared):
                reason = "The events fall at too few distinct times to show a change."
        rows.append((arm, chi_squared, chdtrc(1, chi_squared), reason))
    return pd.DataFrame(rows, columns=["arm", "chi_squared", "p_value", "notes"])


def _score_test(design: Design, coefficients: Array, column: int) -> float:
    """U^2 / (I_gg - I_gb I_bb^-1 I_bg), for the coefficient of one column times g(t).

    Each event contributes its residual x - mean(x) to U, and the variance of x to I, both over
    those at risk. Of d tied events, Efron's j-th sees the tied patients with weight 1 - j / d.
    """
    assert design.had_event is not None
    had_event = design.had_event
    x = design.columns
    risk = np.exp(x @ coefficients)
    sets = RiskSets(design.stratum, design.outcome, had_event)
    events = np.flatnonzero(had_event)
    events = events[np.argsort(sets.step[events], kind="stable")]
    step = sets.step[events]
    tied_share = (np.arange(len(step)) - np.searchsorted(step, step)) / sets.events[step]  # j / d

    def over_those_at_risk(values: Array) -> Array:
        at_risk = sets.from_here(sets.total(values))
        tied = sets.total(values * had_event)
        return at_risk[step] - tied_share * tied[step]

    total_risk = over_those_at_risk(risk)
    mean = np.column_stack([over_those_at_risk(risk * values) for values in x.T])
    mean /= total_risk[:, None]

    def information(weight: Array) -> Array:
        """The sum over events of ``weight`` times the variance of x among those at risk."""
        hazard = np.bincount(step, weight / total_risk, len(sets.time))
        forgone = np.bincount(step, tied_share * weight / total_risk, len(sets.time))
        exposure = sets.so_far(hazard)[sets.step] - had_event * forgone[sets.step]
        return (x.T * risk * exposure) @ x - (mean.T * weight) @ mean

    g = _share_with_event_before(design)[events]
    g -= g.mean()
    score = g @ (x[events, column] - mean[:, column])
    shared = information(g)[column]
    explained = shared @ np.linalg.lstsq(information(np.ones(len(g))), shared)[0]
    variance = information(g**2)[column, column] - explained
    return float(score**2 / variance) if variance > _NO_INFORMATION else np.nan


def _share_with_event_before(design: Design) -> Array:
    """(n,) one less the whole trial's Kaplan-Meier curve, just before each patient's time."""
    assert design.had_event is not None
    sets = RiskSets(np.zeros(len(design.arm), int), design.outcome, design.had_event)
    return 1 - np.append(1, sets.survival)[sets.step]

"""The cautions that come from a strategy for intercurrent events."""

import numpy as np

from carcore.catalog import CMI, REFERENCE_BASED
from carcore.estimation.effect import Finding
from carcore.estimation.imputation.engine import ImputingEngine
from carcore.outcomes import Continuous, Repeated
from carcore.preparation import Trial

# ``cautions.py`` fills in the blanks.
IMPUTATION_WORDS = {
    Finding.IMPUTATION_NOT_FITTED: (
        "The model that imputes the outcomes did not converge, or has too few patients or no "
        "variation. {thinnest} {fewer}"
    ),
    Finding.IMPUTATION_UNIDENTIFIED: (
        "Among the outcomes that can be fitted, an arm has none at some visit, or cannot be told "
        "apart from the strata and covariates. So nothing can be imputed. {thinnest} {fewer}"
    ),
    Finding.COVARIANCE_INCOMPLETE: (
        "Imputation needs the covariance of all the visits, and the data do not give it: two "
        "visits are seldom or never fitted together. Use fewer visits, or a covariance such as "
        '"ar1h" ("covariance" in "visits").'
    ),
    Finding.REFIT_FAILED: (
        "The jackknife leaves out each patient in turn, and without {patient} the model cannot be "
        "fitted. {thinnest} {fewer}"
    ),
    Finding.KEPT_VALUE_UNSEEN: (
        "A value seen after an intercurrent event belongs to a stratum, level or kind of gap that "
        "has no fitted outcome at that visit, so what is imputed from it is partly arbitrary. "
        "{fewer}"
    ),
}


def strategy_cautions(trial: Trial, estimator: str, arm: int, visit: str) -> list[str]:
    if trial.flow.failed_by_event.any() and trial.flow.no_outcome.any():
        return [
            "Patients with an intercurrent event always have an outcome, a failure, while some "
            "others have none. So failures are over-represented. Count the missing outcomes as "
            'failures too ("missing_outcome": "failure"), or see the tipping points.'
        ]
    outcome = trial.outcome
    if not (isinstance(outcome, Continuous) and outcome.events):
        return []
    is_reference_based = outcome.events.under(*REFERENCE_BASED).any()
    if estimator not in CMI:
        if not is_reference_based:
            return []
        return [
            "This estimator uses the values that are kept and ignores the reference-based "
            'strategy, so it answers another question. "Imputed ANCOVA" (cmi) follows the strategy.'
        ]

    cautions = []
    assert isinstance(trial.engine, ImputingEngine)
    visits = outcome.weights(visit) if isinstance(outcome, Repeated) else np.ones(1)
    if trial.engine.arms_differ_in_model(visits, estimator, arm)[0]:
        cautions.append(
            "The model that imputes the outcomes gives all arms the same slopes and covariance, "
            "and the data contradict that. With this much dropout it can bias the estimate; see "
            "the tipping points."
        )
    if is_reference_based and trial.plan.margin:
        cautions.append(
            "A reference-based strategy pulls the estimate towards no difference, so it is no "
            "severe test of non-inferiority. See the tipping points."
        )
    return cautions

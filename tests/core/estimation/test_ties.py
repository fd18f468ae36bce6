"""Tied times, against R's survival package."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from carcore import analyze
from carcore.estimation.survival.partial_likelihood import PartialLikelihood
from tests.support import EVENTS, TIMES

AT_VISITS = EVENTS.assign(months=np.ceil(EVENTS.months / 6))
# coxph(Surv(months, event) ~ arm + strata(site)): coefficient, SE, sum of squared score residuals.
COXPH = {
    "breslow": (-0.14251960806, 0.13306719346, 39.94342230546),
    "efron": (-0.17159593398, 0.13325127187, 55.49732804658),
}
SURVDIFF = 1.5967475145


@pytest.mark.parametrize("ties", [None, "breslow", "efron"])
def test_the_ratio_is_coxphs_and_the_test_is_survdiffs(ties):
    results = analyze(AT_VISITS, replace(TIMES, covariates=[], ties=ties))
    primary, batch = results.primary, results.trial.batch
    theta = np.log([primary.estimate])
    residuals = PartialLikelihood(batch, batch.observed, 1, ties or "breslow").score_residuals(
        theta
    )
    ours = theta[0], primary.se, (residuals**2).sum()
    assert ours == pytest.approx(COXPH[ties or "breslow"], rel=1e-8)
    assert primary.p_value == pytest.approx(stats.chi2.sf(SURVDIFF, 1))


def test_without_ties_the_methods_agree():
    distinct = EVENTS.assign(months=EVENTS.months + EVENTS.index / 1000)
    breslow, efron = (analyze(distinct, replace(TIMES, ties=ties)) for ties in (None, "efron"))
    assert breslow.to_frame().equals(efron.to_frame())


def test_efrons_method_gives_the_same_in_a_batch():
    results = analyze(AT_VISITS, replace(TIMES, ties="efron"))
    trial = results.trial
    arms = np.vstack([np.roll(trial.batch.arm, 1), trial.batch.arm])
    engine = trial.outcome.engine(replace(trial.batch.repeated(2), arm=arms))
    effect = engine.effects(results.primary_estimator)["hazard_ratio"]
    assert (np.exp(effect.estimate[1]), effect.se[1]) == pytest.approx(
        (results.primary.estimate, results.primary.se)
    )


def test_an_endpoint_inherits_the_method():
    endpoint = {"outcome": "months", "status": "event"}
    plan = replace(TIMES, outcome="years", status=None, covariates=[], ties="efron")
    results = analyze(AT_VISITS, replace(plan, endpoints=[endpoint]))
    assert np.log(results.endpoints["months"].primary.estimate) == pytest.approx(COXPH["efron"][0])

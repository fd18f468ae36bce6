"""The engine for a time to an event that another can rule out: docs/outcomes.md."""

from dataclasses import replace

import numpy as np

from carcore.catalog import ESTIMATORS
from carcore.estimation.batch import Array, TrialBatch, compared_arms, numbered_across_trials
from carcore.estimation.effect import Effect, Finding, from_logs, is_impossible_risk_difference
from carcore.estimation.survival.engine import SurvivalEngine
from carcore.estimation.survival.incidence import Incidence, pseudo_values_by_measure

INCIDENCE_MEASURES = ("cif_difference", "cif_ratio", "rmtl_difference")


class CompetingRisksEngine(SurvivalEngine):
    """``logrank_*`` give the cause-specific hazard ratio. The others see pseudo-values."""

    def _compute(self, name: str, arm: int, variance: str) -> dict[str, Effect]:
        estimator = ESTIMATORS[name]
        if estimator.regression == "logrank":
            return super()._compute(name, arm, variance)
        complete_cases = estimator.missing == "cc"
        effects = {
            measure: engine.effects(name, arm, "robust")["difference"]
            for measure, engine in self._engines_by_measure(complete_cases).items()
        }

        difference = effects["cif_difference"]
        impossible = is_impossible_risk_difference(difference.estimate)
        findings = difference.findings | {Finding.IMPOSSIBLE_RISK: impossible}
        effects["cif_difference"] = replace(difference, findings=findings)

        ratio = effects["cif_ratio"]
        findings = ratio.findings | {Finding.NO_INCIDENCE: self._lacks_events(arm, complete_cases)}
        effects["cif_ratio"] = replace(ratio, means=from_logs(ratio.means), findings=findings)
        return effects

    def _lacks_events(self, arm: int, complete_cases: bool) -> Array:
        """(B, A) the compared arms whose incidence at the horizon is 0."""
        patients = self._patients(complete_cases)
        by_horizon = np.asarray(patients.had_event) * (patients.outcome <= self._horizon)
        return (patients.arm_totals(by_horizon) == 0) & compared_arms(arm, patients.n_arms)

    def _pseudo_values(self, patients: TrialBatch, horizon: float) -> dict[str, Array]:
        return pseudo_values_by_arm(patients, horizon)


def pseudo_values_by_arm(batch: TrialBatch, horizon: float) -> dict[str, Array]:
    """For each measure, (B, n) pseudo-values from the Aalen-Johansen curve of the patient's arm."""
    assert batch.had_event is not None and batch.had_competing is not None
    who = batch.observed
    z = {measure: np.zeros(who.shape) for measure in INCIDENCE_MEASURES}
    if who.any():
        curve = numbered_across_trials(batch.arm, batch.n_arms)[who]
        ends = batch.outcome[who], batch.had_event[who], batch.had_competing[who]
        for measure, values in pseudo_values_by_measure(Incidence(curve, *ends), horizon).items():
            z[measure][who] = values
    return z

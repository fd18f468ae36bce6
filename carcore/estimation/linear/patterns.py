"""Estimators that split patients by which covariates they have: ``cc`` and ``mpm``.

Among patients who share a pattern, ``ccov`` uses exactly the covariates that they have.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from carcore.catalog import Estimator
from carcore.estimation.batch import Array, TrialBatch, divide
from carcore.estimation.effect import Effect, Finding, Findings
from carcore.estimation.linear.fits import Fitter
from carcore.estimation.linear.regressions import MIN_RESIDUAL_DF, linear_effect

_SMALLEST_TRIAL = 2 + MIN_RESIDUAL_DF  # patients, for two means and a variance


def complete_case_fitter(batch: TrialBatch) -> Fitter:
    return Fitter(batch.only(batch.gaps.sum(1) == 0))


def complete_case_effect(fitter: Fitter, estimator: Estimator, arm: int, rule: str) -> Effect:
    """The effect among complete cases. ``fitter`` comes from ``complete_case_fitter``."""
    effect = linear_effect(fitter, replace(estimator, missing="ccov"), arm, rule)
    always = np.ones(fitter.batch.size, bool)
    return replace(effect, findings=effect.findings | {Finding.COMPLETE_CASES: always})


def pattern_effect(batch: TrialBatch, estimator: Estimator, arm: int, rule: str) -> Effect:
    """Analyse each pattern as its own trial, and the patterns too thin for that as one more."""
    within_pattern = replace(estimator, missing="ccov")

    def effect_among(who: Array) -> Effect:
        return linear_effect(Fitter(batch.only(who)), within_pattern, arm, rule)

    parts = []
    pooled = batch.present.copy()  # those whose pattern has no result of its own
    for members in _patterns(batch):
        part = effect_among(members)
        parts.append(part)
        pooled &= ~(members & part.available[:, None])
    pooled_part = effect_among(pooled)
    parts.append(pooled_part)

    any_pooled = np.asarray(pooled.any(1))
    findings = _cautions_of(parts) | {
        Finding.PATTERNS_POOLED: any_pooled,
        Finding.PATTERNS_TOO_THIN: any_pooled & ~pooled_part.available,
    }
    return _combined(parts, batch.present.sum(1), findings)


def _combined(parts: list[Effect], n: Array, findings: Findings) -> Effect:
    """Average the available parts by their shares rho_g, with Satterthwaite's df.

    tau = sum rho_g tau_g,    Var = sum rho_g^2 Var_g + sum rho_g (tau_g - tau)^2 / n
    """
    available = np.array([part.available for part in parts])  # (parts, B)
    rho = available * np.array([part.n for part in parts]) / n
    estimates = np.array([part.estimate for part in parts])
    estimate = (rho * estimates).sum(0)
    means = (rho[..., None] * np.array([part.means for part in parts])).sum(0)

    within = rho**2 * np.where(available, [part.variance for part in parts], 0)
    between = (rho * (estimates - estimate) ** 2).sum(0) / n
    uncertainty = divide(within**2, np.array([part.df for part in parts])).sum(0)
    df = np.where(uncertainty > 0, divide(within.sum(0) ** 2, uncertainty), np.inf)
    return Effect(estimate, within.sum(0) + between, df, n, means, findings)


def _patterns(batch: TrialBatch) -> Iterator[Array]:
    """Yield the (B, n) members of each pattern that some trial has enough of to try a fit."""
    size_in_batch = np.bincount(batch.pattern.ravel())
    for pattern in np.flatnonzero(size_in_batch >= _SMALLEST_TRIAL):
        members = (batch.pattern == pattern) & batch.present
        if members.sum(1).max() >= _SMALLEST_TRIAL:
            yield members


def _cautions_of(parts: list[Effect]) -> Findings:
    """The cautions of every part that has a result."""
    merged: Findings = {}
    for part in parts:
        for finding, where in part.findings.items():
            if not finding.is_fatal:
                available = part.available if where.ndim == 1 else part.available[:, None]
                merged[finding] = merged.get(finding, np.False_) | (where & available)
    return merged

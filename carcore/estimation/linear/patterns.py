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

_SMALLEST_TRIAL = 2 + MIN_RESIDUAL_DF


def complete_case_fitter(batch: TrialBatch) -> Fitter:
    return Fitter(batch.only(batch.gaps.sum(1) == 0))


def complete_case_effect(fitter: Fitter, estimator: Estimator, arm: int, rule: str) -> Effect:
    """``fitter`` comes from ``complete_case_fitter``."""
    effect = linear_effect(fitter, replace(estimator, missing="ccov"), arm, rule)
    always = np.ones(fitter.batch.size, bool)
    return replace(effect, findings=effect.findings | {Finding.COMPLETE_CASES: always})


def pattern_effect(batch: TrialBatch, estimator: Estimator, arm: int, rule: str) -> Effect:
    """Each pattern as its own trial; the patterns too thin for that as one more."""
    within = replace(estimator, missing="ccov")
    parts = []
    left = batch.present.copy()
    for members in _patterns(batch):
        parts.append(linear_effect(Fitter(batch.only(members)), within, arm, rule))
        left &= ~(members & parts[-1].available[:, None])
    parts.append(linear_effect(Fitter(batch.only(left)), within, arm, rule))

    used = np.array([part.available for part in parts])
    n = batch.present.sum(1)
    share = used * np.array([part.n for part in parts]) / n
    estimates = np.array([part.estimate for part in parts])
    estimate = (share * estimates).sum(0)
    terms = share**2 * np.where(used, [part.variance for part in parts], 0)
    variance = terms.sum(0) + (share * (estimates - estimate) ** 2).sum(0) / n
    uncertainty = divide(terms**2, np.array([part.df for part in parts])).sum(0)
    df = np.where(uncertainty > 0, divide(terms.sum(0) ** 2, uncertainty), np.inf)
    means = (share[..., None] * np.array([part.means for part in parts])).sum(0)
    pooled = left.sum(1) > 0
    findings = _cautions_of(parts) | {
        Finding.PATTERNS_POOLED: pooled,
        Finding.PATTERNS_TOO_THIN: pooled & ~parts[-1].available,
    }
    return Effect(estimate, variance, df, n, means, findings)


def _patterns(batch: TrialBatch) -> Iterator[Array]:
    """(B, n) members of each pattern that some trial has enough of to try a fit."""
    for pattern in np.flatnonzero(np.bincount(batch.pattern.ravel()) >= _SMALLEST_TRIAL):
        members = (batch.pattern == pattern) & batch.present
        if members.sum(1).max() >= _SMALLEST_TRIAL:
            yield members


def _cautions_of(parts: list[Effect]) -> Findings:
    merged: Findings = {}
    for part in parts:
        for finding, where in part.findings.items():
            if not finding.is_fatal:
                merged[finding] = merged.get(finding, np.False_) | (where.T & part.available).T
    return merged

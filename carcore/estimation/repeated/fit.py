"""One trial's mixed model, fitted with the first covariance structure that works."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carcore.estimation.batch import Array
from carcore.estimation.repeated.covariances import Structure, structure_for
from carcore.estimation.repeated.cr2 import WhitenedPatients, whiten
from carcore.estimation.repeated.design import Design, design_of
from carcore.estimation.repeated.reml import Reml, Solution
from carcore.estimation.repeated.sums import Sums, patterns_of

_FEWEST_DF = 2  # at each visit; the unstructured covariance needs T + 1


@dataclass(frozen=True)
class Model:
    """What a plan chooses of a mixed model, beside the columns of z."""

    structures: Sequence[str] = ("us",)  # of the covariance, in the order to try them
    shared: Array | None = None  # (p,) the columns of z that have one coefficient for all visits


@dataclass(frozen=True)
class MixedFit:
    """REML's minimum. It is found for (y - least squares) / scale, which keeps it accurate."""

    design: Design
    least_squares: Array  # (T, p)
    scale: Array  # (T,)
    scaled_y: Array  # (n, T), 0 at a missed visit
    pattern: Array  # (n,) each patient's pattern of visits
    sums: Sums
    reml: Reml
    solution: Solution

    @property
    def structure(self) -> Structure:
        return self.reml.structure

    @cached_property
    def coefficients(self) -> Array:
        """(T, p) B, in the outcome's units."""
        return self.unscaled_coefficients(self.solution.point.coefficients)

    @cached_property
    def covariance(self) -> Array:
        """(T, T) V, in the outcome's units."""
        return self.unscaled_covariance(self.solution.point.covariance)

    @cached_property
    def whitened(self) -> WhitenedPatients:
        return whiten(self.solution.point, self.pattern, self.design.z, self.scaled_y)

    def unscaled_coefficients(self, scaled: Array) -> Array:
        return np.asarray(self.least_squares + self.scale[:, None] * scaled)

    def unscaled_covariance(self, scaled: Array) -> Array:
        return np.asarray(scaled * np.outer(self.scale, self.scale))


def fit_mixed_model(
    z: Array, n_arms: int, y: Array, model: Model, whole: bool = False, spare_df: int = 0
) -> MixedFit | None:
    """Fit ``y`` (n, T), which is NaN at a missed visit.

    Gives None if, under every structure, a visit is too thin or fitted exactly or REML fails.
    ``whole`` passes over a structure that leaves some entry of V unknown. A visit may have
    ``spare_df`` fewer residual degrees of freedom than usual, as when a patient is left out.
    """
    seen = ~np.isnan(y)
    design = design_of(z, n_arms, seen, model.shared)
    residual_df = design.residual_df.min() + spare_df
    if residual_df < _FEWEST_DF or not design.residual_df.all():
        return None
    least_squares = design.least_squares(y)
    residual = np.where(seen, y - z @ least_squares.T, 0)
    variances = (residual**2).sum(0) / design.residual_df
    rounding = 1e-7 * np.nanstd(y, 0) + 1e-13 * np.nanmax(np.abs(y), 0)
    if (np.sqrt(variances) <= rounding).any():
        return None

    patterns, pattern = patterns_of(seen)
    for name in model.structures:
        structure = structure_for(name, patterns.T @ patterns)
        is_too_thin = name == "us" and residual_df < y.shape[1] + 1
        if is_too_thin or (whole and not structure.is_complete):
            continue
        scale = np.sqrt(variances)
        if structure.shares_variance or design.ties_visits:  # the model ties the visits' units
            scale = np.full_like(scale, np.sqrt(variances.mean()))
        scaled_y = residual / scale
        sums = Sums.of(pattern, z, scaled_y)
        reml = Reml(patterns, design.k, structure)
        if solution := reml.solve(sums, structure.start(variances / scale**2)):
            return MixedFit(design, least_squares, scale, scaled_y, pattern, sums, reml, solution)
    return None

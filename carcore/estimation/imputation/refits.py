"""The mixed model without each patient in turn: docs/intercurrent.md, "The jackknife"."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from carcore.estimation.batch import Array
from carcore.estimation.repeated.fit import MixedFit, Model, fit_mixed_model
from carcore.estimation.repeated.sums import flattened

MOST_REFITS = 2_000  # with more patients, each refit is approximated
_ALWAYS_REFITTED = 300  # below this many, the approximation would shorten an SE by 1% or more
_MOST_WORK = 3e9  # multiplications in one step of every refit; all steps then take about 5 s
_VALUES_AT_ONCE = 150_000  # so that the arrays of a batch of refits stay near the cache
_RESTS_ON_ONE = 1e-6  # the share of an effect's variance that a patient alone may inform


@dataclass(frozen=True)
class Refits:
    """B and V without each patient, in the outcome's units. They are NaN if that refit failed."""

    coefficients: Array  # (n, T, p)
    covariance: Array  # (n, T, T)


@dataclass(frozen=True)
class Steps:
    """To first order, how B and V move when each patient is left out."""

    coefficients: Array  # (n, T, p) in the outcome's units
    theta: Array  # (n, J)
    slopes: Array  # (J, T, T) D_j, in the outcome's units


def batches(n: int, values_each: int) -> Iterator[Array]:
    """The numbers up to n, in runs that are small enough to work on at once."""
    size = max(1, _VALUES_AT_ONCE // values_each)
    for start in range(0, n, size):
        yield np.arange(start, min(start + size, n))


def can_refit_each(fit: MixedFit) -> bool:
    """Whether the trial is small enough for a refit without each patient."""
    n = len(fit.pattern)
    n_patterns, n_visits, p = fit.sums.yz.shape
    work_on_patterns = n_patterns * n_visits**2 * (p**2 + 30 * n_visits)
    work = n * ((n_visits * p) ** 3 + work_on_patterns)
    return n <= MOST_REFITS and (n < _ALWAYS_REFITTED or work <= _MOST_WORK)


def indispensable(fit: MixedFit) -> Array:
    """(n,) the patients without whom an effect is not identified at some visit.

    An effect c rests on a patient if L X M c has a part where their R is singular.
    """
    design = fit.design
    patients = fit.whitened
    n_visits, p = fit.coefficients.shape
    pivotal = np.flatnonzero(patients.is_pivotal)
    root = patients.inverse_root[pivotal]
    singular_part = (np.eye(n_visits) - root @ patients.r[pivotal] @ root) @ patients.whitener[
        pivotal
    ]
    is_needed = np.zeros(len(design.z), bool)
    for c in every_effect(fit):
        m = fit.solution.point.m @ c.ravel()
        alone = np.matvec(singular_part, design.z[pivotal] @ m.reshape(n_visits, p).T)
        is_needed[pivotal] |= np.vecdot(alone, alone) > _RESTS_ON_ONE * (c.ravel() @ m)
    return is_needed


def every_effect(fit: MixedFit) -> Array:
    """(effects, T, p) the contrast of each arm with control at each visit."""
    arms = np.eye(fit.design.n_arms)
    visits = np.eye(len(fit.scale))
    return np.array([fit.design.contrast(t, arm - arms[0]) for t in visits for arm in arms[1:]])


def refit_without_each(fit: MixedFit, y: Array, model: Model) -> Refits:
    """Refit ``y`` (n, T), keeping the structure of ``fit``. The first failure ends the work."""
    z = fit.design.z
    seen = fit.design.seen
    n, n_visits = y.shape
    refits = Refits(
        np.full((n, n_visits, z.shape[1]), np.nan), np.full((n, n_visits, n_visits), np.nan)
    )

    # Without some patients K or the parameters of V change, which calls for the ordinary solver.
    is_lone_pair = seen.T.astype(int) @ seen == 1
    has_lone_pair = ((seen @ is_lone_pair) & seen).any(1)
    ordinary = np.flatnonzero(~(fit.whitened.is_pivotal | has_lone_pair))
    for positions in batches(len(ordinary), fit.solution.point.m.size + fit.sums.s.size):
        who = ordinary[positions]
        sums = fit.sums.without_each(fit.pattern[who], z[who], fit.scaled_y[who])
        found = fit.reml.solve_nearby(sums, fit.solution)
        refits.coefficients[who] = fit.unscaled_coefficients(found.coefficients)
        refits.covariance[who] = fit.unscaled_covariance(fit.structure.matrix(found.theta))

    same_model = replace(model, structures=[fit.structure.name])
    for patient in np.flatnonzero(np.isnan(refits.coefficients[:, 0, 0])):
        others = np.arange(n) != patient
        refit = fit_mixed_model(
            z[others], fit.design.n_arms, y[others], same_model, whole=True, spare_df=1
        )
        if refit is None:
            break
        refits.coefficients[patient] = refit.coefficients
        refits.covariance[patient] = refit.covariance
    return refits


def steps_without_each(fit: MixedFit) -> Steps:
    """One step of Newton's method towards each refit.

    q = L' R^+ L r,    s_j = tr(D_j (L'RL - q q')) + 2 u_j' M (q x z)
    theta moves by J^-1 s, and vec(B) by -M (q x z) - sum M u_j (J^-1 s)_j.
    """
    solution = fit.solution
    patients = fit.whitened
    whitener = patients.whitener
    root = patients.inverse_root
    q = np.vecmat(np.matvec(root, np.matvec(root, patients.residual)), whitener)
    deleted = flattened(q[:, :, None] * fit.design.z[:, None]) @ solution.point.m

    own_gamma = whitener.mT @ patients.r @ whitener - q[:, :, None] * q[:, None]
    s = flattened(own_gamma) @ flattened(solution.slopes).T + 2 * deleted @ solution.u.T
    theta = s @ np.linalg.inv(solution.observed_information)
    coefficients = -deleted - theta @ (solution.u @ solution.point.m)
    return Steps(
        coefficients=coefficients.reshape(-1, *fit.coefficients.shape) * fit.scale[:, None],
        theta=theta,
        slopes=fit.unscaled_covariance(solution.slopes),
    )

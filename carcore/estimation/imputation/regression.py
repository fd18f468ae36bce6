"""The arms' adjusted means by least squares on z, with all patients and without each."""

import numpy as np

from carcore.estimation.batch import Array, divide
from carcore.estimation.imputation.completion import Recomputed
from carcore.estimation.linear.robust import FULL_LEVERAGE


class Regression:
    """``z`` (n, p) has the arms' columns first. The others are centred over all n patients."""

    def __init__(self, z: Array, n_arms: int) -> None:
        self._z = z
        self._n_arms = n_arms
        self._inverse = np.linalg.pinv(z.T @ z, 1e-11, hermitian=True)
        self._b = z @ self._inverse  # each patient's weight in each coefficient
        free = 1 - np.vecdot(z, self._b)
        self._inflation = divide(1.0, free * (free > FULL_LEVERAGE))  # 1 / (1 - h), or 0

    def means(self, values: Array) -> Array:
        """(T, A) the adjusted means of ``values`` (n, T)."""
        return np.asarray(values.T @ self._b[:, : self._n_arms])

    def of_fixed_without_each(self, values: Array) -> Array:
        """(n, T, A) the means without each patient, of ``values`` that no refit changes."""
        return self.without_each(Recomputed(values.T @ self._z, values))

    def without_each(self, recomputed: Recomputed) -> Array:
        """(n, T, A) the means without each patient: the coefficients lose b_i e_i / (1 - h_i)."""
        z = self._z
        arms = slice(self._n_arms)
        others = slice(self._n_arms, None)
        coefficients = recomputed.totals @ self._inverse
        deleted = (recomputed.own - np.matvec(coefficients, z)) * self._inflation[:, None]
        of_arms = coefficients[..., arms] - deleted[:, :, None] * self._b[:, None, arms]

        # Without a patient, the other columns have the mean -z_i / (n - 1) rather than 0.
        other_terms = np.matvec(coefficients[..., others], z[:, others])
        other_terms -= deleted * np.vecdot(self._b[:, others], z[:, others])[:, None]
        return np.asarray(of_arms - other_terms[:, :, None] / (len(z) - 1))

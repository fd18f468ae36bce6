"""What estimating the covariance adds to each patient's influence on a mixed model's effect.

The standard errors treat V as known. That is too little for the gap between two models, which
comes largely from their different V where dropout depends on the outcomes.
"""

import numpy as np

from carcore.estimation.batch import Array
from carcore.estimation.repeated.mmrm import Mmrm


class MmrmWithInfluence(Mmrm):
    """A fit that can say how each patient moves an effect by moving V."""

    def influence_through_covariance(self, visits: Array, arms: Array) -> Array:
        """(n,) g' J^-1 s_i, for the contrast that weights these visits and arms.

        With u = W r, and D_j the derivative of V in its entry j, the estimate has the gradient
        g_j = -sum (W X m)' D_j u, and a patient has the score s_j = u' D_j u - tr(W D_j).
        """
        assert self._solution
        point = self._solution.point
        z = self._z
        w = point.w[self._solution.pattern]
        m = point.m @ (self._weights(visits, arms) * self._scale[:, None]).ravel()
        wxm = np.matvec(w, z @ m.reshape(-1, z.shape[1]).T)
        u = np.matvec(w, self._scaled_y - z @ point.coefficients.T)

        s, t = np.nonzero(np.triu(self._seen.T @ self._seen))  # the entries, as REML orders them
        occurrences = np.where(s == t, 1, 2)
        cross = wxm.T @ u
        gradient = -occurrences * (cross[s, t] + cross[t, s]) / 2
        scores = occurrences * (u[:, s] * u[:, t] - w[:, s, t])
        influence = scores @ np.linalg.solve(self._solution.observed_information, gradient)
        return influence - influence.mean()

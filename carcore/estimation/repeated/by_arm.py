"""A mixed model in each arm, averaged over everyone's covariates: docs/visits.md, "By arm"."""

from dataclasses import replace

import numpy as np

from carcore.estimation.batch import Array
from carcore.estimation.effect import Finding
from carcore.estimation.repeated.fit import Model
from carcore.estimation.repeated.mmrm import Contrast, Mmrm

OUTCOMES_PER_TERM = 5  # that an arm needs at every visit
FEWEST_OUTCOMES = 20


class _OneArm(Mmrm):
    """One arm's own fit. The columns are centred over all arms, so its intercept is its mean."""

    def __init__(self, columns: Array, y: Array, model: Model) -> None:
        super().__init__(np.zeros(len(y), int), 1, columns, y, model)

    def slopes(self, visits: Array) -> Array:
        """(q,) the slope on each column, with the visits weighted by ``visits``."""
        assert self.fit
        return np.asarray(visits @ self.fit.coefficients[:, 1:])


class MmrmByArm:
    """Each arm has its own slopes and covariance. The arguments and methods are ``Mmrm``'s."""

    def __init__(
        self, arm: Array, n_arms: int, columns: Array, y: Array, model: Model | None = None
    ) -> None:
        model = model or Model()
        if model.shared is not None:  # an arm's own z has one column for the arms
            model = replace(model, shared=model.shared[n_arms - 1 :])
        self._columns = columns
        self._missed = np.isnan(y)
        self._members = [arm == a for a in range(n_arms)]
        self._fits = [_OneArm(columns[members], y[members], model) for members in self._members]

    @property
    def structure(self) -> str:
        """The covariance structures that the arms were given, each named once."""
        return ", ".join(dict.fromkeys(fit.structure for fit in self._fits if fit.structure))

    @property
    def restricts_covariance(self) -> bool:
        return any(fit.restricts_covariance for fit in self._fits)

    def mean(self, visits: Array, arm: int) -> float:
        return self._fits[arm].mean(visits, 0)

    def has_mean(self, visits: Array, arm: int) -> bool:
        return self._fits[arm].has_mean(visits, 0)

    def contrast(self, visits: Array, arms: Array, rule: str) -> Contrast:
        """The weighted sum of the arms' means.

        Its variance is sum c_a^2 v_a + var(D) / n, where D is each patient's predicted contrast.
        """
        used = np.flatnonzero(arms).tolist()
        if faults := [self._fits[a].fault for a in used if self._fits[a].fault]:
            return Contrast(fault=faults[0])
        influence = self._spread(self._predicted(visits, arms))
        estimate = 0.0
        variances = [influence @ influence]
        dfs = [len(influence) - 1.0]
        for a in used:
            mean = self._fits[a].contrast(visits, np.ones(1), rule)
            estimate += arms[a] * mean.estimate
            variances.append(arms[a] ** 2 * mean.variance)
            dfs.append(mean.df)
            influence[self._members[a]] += arms[a] * mean.influence
        variance = float(np.sum(variances))
        df = variance**2 / np.sum(np.square(variances) / dfs)  # Satterthwaite's

        # A difference is still given, with a caution; one arm's mean is marked as ``Mmrm`` does.
        lacks_mean = len(used) == 1 and not self.has_mean(visits, used[0])
        fault = Finding.VISIT_UNIDENTIFIED if lacks_mean else None
        return Contrast(float(estimate), variance, float(df), fault, influence)

    def influence_through_covariance(self, visits: Array, arms: Array) -> Array:
        """(n,) each patient's, through their own arm's V."""
        influence = np.zeros(len(self._columns))
        for a in np.flatnonzero(arms).tolist():
            own = self._fits[a].influence_through_covariance(visits, np.ones(1))
            influence[self._members[a]] = arms[a] * own
        return influence

    def shift_terms(self, visits: Array, arms: Array, shifted: int) -> tuple[float, float, float]:
        """Those of the shifted arm's own fit, and what the shift adds to var(D) / n."""
        members = self._members[shifted]
        kappa, covariance, variance = self._fits[shifted].shift_terms(visits, np.ones(1), 0)
        z = np.column_stack([np.ones(len(members)), self._columns])
        share_missed = z @ np.linalg.pinv(z[members], 1e-9) @ (self._missed[members] @ visits)
        added = self._spread(arms[shifted] * share_missed)
        predicted = self._spread(self._predicted(visits, arms))
        covariance += float(added @ predicted)
        variance += float(added @ added)
        return float(arms[shifted] * kappa), covariance, variance

    def _predicted(self, visits: Array, arms: Array) -> Array:
        """(n,) D, less its mean."""
        slopes = [arms[a] * self._fits[a].slopes(visits) for a in np.flatnonzero(arms)]
        return self._columns @ np.sum(slopes, axis=0)

    @staticmethod
    def _spread(values: Array) -> Array:
        """(n,) terms whose squares sum to the variance of the mean of these values."""
        n = len(values)
        return (values - values.mean()) / np.sqrt(n * (n - 1))

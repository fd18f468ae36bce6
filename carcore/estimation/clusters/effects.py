"""From a cluster fit to each measure's effect, and to what can be wrong with it."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from carcore.estimation.batch import Array, compared_arms
from carcore.estimation.clusters.fit import ClusterFit
from carcore.estimation.clusters.summary import ClusterSummary, total_by
from carcore.estimation.clusters.variance import ClusterVariance
from carcore.estimation.effect import Effect, Finding, Findings, from_logs
from carcore.estimation.linear.cells import Y

FEWEST_DF = 4
_SMALL_ARM = 8  # clusters
_UNEQUAL = 1.5  # the larger arm's clusters over the smaller's
_EXACT_FIT = 1e-20  # a variance this small beside the outcome's own is rounding error
_LAST_DIGITS = 1e-13  # and so is a standard error this small beside its values
_CERTAIN = 1e-9  # a risk this close to 0 or 1 is that


class ClusterComparisons:
    """One regression's comparisons of each arm with control, in every measure."""

    def __init__(self, clusters: ClusterSummary, average_over: str) -> None:
        self.clusters = clusters
        self.fit = ClusterFit(clusters, average_over)
        self.variance = ClusterVariance(self.fit)

    def effect(self, arm: int, measure: str) -> Effect:
        """For ``geometric_mean_ratio``, the outcome must already be a logarithm."""
        fit = self.fit
        of_means = [fit.mean_contrast(0), fit.mean_contrast(arm)]
        means = np.column_stack([fit.value(contrast) for contrast in of_means])
        means_exist = fit.identifies(of_means[0]) & fit.identifies(of_means[1])
        findings = self._findings(arm, of_means[1] - of_means[0])
        if measure in ("risk_ratio", "odds_ratio"):
            findings[Finding.NO_RATIO] = self._lacks_a_ratio(arm)
            findings[Finding.CLUSTERS_CONFOUNDED] |= ~means_exist
            findings[Finding.RISK_OUT_OF_RANGE] = ~(
                _is_a_risk(means[:, 0]) & _is_a_risk(means[:, 1])
            )

        on_scale, _ = _link(means, measure)
        spread = self.variance.of(self._contrast(arm, measure))
        findings[Finding.NO_VARIANCE] = spread.variance <= self._rounding_error()
        findings[Finding.FEW_CLUSTERS] = spread.df < FEWEST_DF - 1e-6
        effect = Effect(
            estimate=on_scale[:, 1] - on_scale[:, 0],
            variance=spread.variance,
            df=spread.df,
            n=self.clusters.size.sum(1),
            means=np.where(means_exist[:, None], means, np.nan),
            findings=findings,
        )
        if measure == "geometric_mean_ratio":
            return replace(effect, means=from_logs(effect.means))
        return effect

    def scores(self, arm: int, measure: str) -> Array:
        """(B, G) each cluster's contribution to the error of that effect."""
        return self.variance.of(self._contrast(arm, measure)).scores

    def _contrast(self, arm: int, measure: str) -> Array:
        """c = g'(mu_1) c_1 - g'(mu_0) c_0, for the measure's link g."""
        c_0 = self.fit.mean_contrast(0)
        c_1 = self.fit.mean_contrast(arm)
        _, slope = _link(np.column_stack([self.fit.value(c_0), self.fit.value(c_1)]), measure)
        return slope[:, 1:] * c_1 - slope[:, :1] * c_0

    def _findings(self, arm: int, difference: Array) -> Findings:
        """What holds for every measure, and is judged on the difference."""
        counts = self.clusters.counts
        is_compared = compared_arms(arm, self.clusters.n_arms)
        lacks_an_arm = (counts[..., is_compared] == 0).any(2) & counts.any(2)
        by_arm = counts.sum(1)
        larger = by_arm[:, is_compared].max(1, keepdims=True)
        is_small = (by_arm < _SMALL_ARM) & (_UNEQUAL * by_arm <= larger)
        return {
            Finding.ONE_CLUSTER: (by_arm < 2) & is_compared,
            Finding.CLUSTERS_CONFOUNDED: ~self.fit.identifies(difference),
            Finding.RESTS_ON_ONE_CLUSTER: self.variance.rests_on_one_unit(difference),
            Finding.STRATUM_UNUSED: lacks_an_arm & ~self.clusters.matched[:, None],
            Finding.SMALL_CLUSTER_ARM: is_small & is_compared,
        }

    def _lacks_a_ratio(self, arm: int) -> Array:
        """(B, A) the compared arms in which no patient, or every patient, had the event."""
        clusters = self.clusters
        events = total_by(clusters.arm, clusters.n_arms, clusters.size * clusters.mean[..., Y])
        patients = total_by(clusters.arm, clusters.n_arms, clusters.size)
        is_constant = (events < 0.5) | (events > patients - 0.5)
        return is_constant & compared_arms(arm, clusters.n_arms)

    def _rounding_error(self) -> Array:
        """(B,) the variance below which the fit is exact, or the outcome is constant."""
        clusters = self.clusters
        spread = self.fit.outcome_squares / np.maximum(clusters.size.sum(1), 1)
        largest_mean = np.abs(clusters.mean[..., Y]).max(1)
        return _EXACT_FIT * spread + (_LAST_DIGITS * largest_mean) ** 2


def _is_a_risk(means: Array) -> Array:
    return (means > _CERTAIN) & (means < 1 - _CERTAIN)


def _link(means: Array, measure: str) -> tuple[Array, Array]:
    """The means on the scale of a measure, and the slope of that link at each."""
    risk = np.where(_is_a_risk(means), means, 0.5)  # a ratio of other means is unavailable
    if measure == "risk_ratio":
        return np.log(risk), 1 / risk
    if measure == "odds_ratio":
        return logit(risk), 1 / (risk * (1 - risk))
    return means, np.ones_like(means)

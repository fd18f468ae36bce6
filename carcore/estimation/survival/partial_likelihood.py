"""Cox's score for one arm against control, with Breslow's or Efron's handling of ties."""

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide, numbered_across_trials
from carcore.estimation.survival.risk_sets import RiskSets

_LARGEST_LOG = 30.0  # a log hazard ratio beyond this counts as infinite
_MAX_STEPS = 100
_SETTLED = 1e-11  # a step in the log hazard ratio
_ROUNDING = 1e-8  # of the score


class PartialLikelihood:
    """Theta is the (B,) log hazard ratio.

    Flat arrays hold the patients in ``who``, the steps of their risk sets, or the events, trial
    after trial. Under Efron's method the j-th of d tied events, from 0, has a risk set from which
    a share f = j / d of each of them has left. Under Breslow's, f is 0.
    """

    def __init__(self, batch: TrialBatch, who: Array, arm: int, ties: str) -> None:
        assert batch.had_event is not None
        self._who = who
        self._treated = (batch.arm == arm)[who]  # A_i
        self._event = batch.had_event[who]  # delta_i
        stratum = numbered_across_trials(batch.stratum, batch.n_strata)
        sets = RiskSets(stratum[who], batch.outcome[who], self._event)
        self._sets = sets

        # The rest hold a value for each event.
        step = np.repeat(np.arange(len(sets.time)), sets.events.astype(int))
        self._step = step
        self._trial = sets.group[step] // batch.n_strata
        self._d = sets.events[step]
        self._r = sets.at_risk[step]
        j = np.arange(len(step)) - (np.cumsum(sets.events) - sets.events)[step]
        self._f = j / self._d if ties == "efron" else np.zeros(len(step))
        d_1 = sets.total(self._event * self._treated)[step]
        r_1 = sets.from_here(sets.total(self._treated))[step]
        self._r1 = r_1 - self._f * d_1
        self._r0 = self._r - r_1 - self._f * (self._d - d_1)
        self._treated_events = (np.where(who, batch.had_event, 0) * (batch.arm == arm)).sum(1)

    def score_and_information(self, theta: Array) -> tuple[Array, Array]:
        """(B,) S = sum (A - w), and I = sum w (1 - w), over the events."""
        w, _ = self._risk(theta)
        return self._treated_events - self._sum_by_trial(w), self._sum_by_trial(w * (1 - w))

    def null_variance(self) -> Array:
        """(B,) the log-rank variance V = sum w (1 - w) (R - d) / (R - 1), at theta = 0."""
        w, _ = self._risk(np.zeros(len(self._who)))
        for_ties = (self._r - self._d) / np.maximum(self._r - 1, 1)
        return self._sum_by_trial(w * (1 - w) * for_ties)

    def tied_share(self) -> Array:
        """(B,) the share of those at risk who tie with an event, averaged over the information."""
        w, _ = self._risk(np.zeros(len(self._who)))
        share = (self._d - 1) / self._r
        return divide(self._sum_by_trial(w * (1 - w) * share), self._sum_by_trial(w * (1 - w)))

    def solve(self, target: Array) -> tuple[Array, Array]:
        """The root of S = target, and whether it is finite. Newton's steps, kept in a bracket."""
        low = np.full(len(target), -_LARGEST_LOG)
        high = np.full(len(target), _LARGEST_LOG)
        highest_score, _ = self.score_and_information(low)  # S falls as theta rises
        lowest_score, _ = self.score_and_information(high)
        is_finite = (highest_score > target + _ROUNDING) & (lowest_score < target - _ROUNDING)

        theta = np.zeros(len(target))
        for _step in range(_MAX_STEPS):
            score, information = self.score_and_information(theta)
            low = np.where(score > target, theta, low)
            high = np.where(score < target, theta, high)
            change = divide(score - target, information) * is_finite
            if np.abs(change).max() < _SETTLED:
                break
            proposed = theta + change
            in_bracket = (low <= proposed) & (proposed <= high)
            theta = np.where(in_bracket, proposed, (low + high) / 2)
        return theta, is_finite

    def score_residuals(self, theta: Array) -> Array:
        """(B, n) each patient's part O in the score; 0 outside the two arms.

        O_i = delta_i mean |A_i - w| - exp(theta A_i) sum_{t <= T_i} |A_i - w| / Q

        The mean is over the events at T_i. If the patient's is one of them, each of those terms
        of the sum counts for 1 - f.
        """
        w, q = self._risk(theta)
        hazard_ratio = np.exp(theta)[self._trial]
        if_treated = self._residuals(1 - w, hazard_ratio * (self._r1 > 0) / q)
        if_control = self._residuals(w, 1 / q)
        residuals = np.zeros(self._who.shape)
        residuals[self._who] = np.where(self._treated, if_treated, if_control)
        return residuals

    def _residuals(self, distance: Array, hazard: Array) -> Array:
        """O for patients of an arm that has, at each event, this |A - w| and this hazard."""
        sets = self._sets

        def sum_by_step(by_event: Array) -> Array:
            return np.bincount(self._step, by_event, len(sets.time))

        expected = sets.so_far(sum_by_step(distance * hazard))
        at_own_event = sum_by_step(distance * (1 / self._d + self._f * hazard))
        return self._event * at_own_event[sets.step] - expected[sets.step]

    def _risk(self, theta: Array) -> tuple[Array, Array]:
        """At each event, the treated share of the risk, w = exp(theta) R_1 / Q, and its total Q."""
        treated_risk = np.exp(theta)[self._trial] * self._r1
        q = self._r0 + treated_risk
        return treated_risk / q, q

    def _sum_by_trial(self, by_event: Array) -> Array:
        return np.bincount(self._trial, by_event, len(self._who)).astype(float)

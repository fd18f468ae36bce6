"""What a sample size rests on."""

import math
from dataclasses import dataclass

from carcore.errors import PlanError
from carcore.planning import checks, scales

# Each type of outcome, and the sets of fields that can describe it.
_DESCRIPTIONS = [
    ("continuous", {"effect", "sd"}),
    ("repeated", {"effect", "sd", "dropout_by_visit"}),
    ("binary", {"effect", "control_risk"}),
    ("ordinal", {"odds_ratio", "control_shares"}),
    ("count", {"rate_ratio", "control_rate"}),
    ("time_to_event", {"hazard_ratio", "event_share"}),
    ("time_to_event", {"hazard_ratio", "control_median"}),
    ("time_to_event", {"hazard_ratio", "control_survival"}),
]


@dataclass(frozen=True)
class Assumptions:
    """What is assumed about a trial that is being planned.

    Describe one outcome: ``effect`` with ``sd`` or ``control_risk``; ``odds_ratio`` with
    ``control_shares``; ``rate_ratio`` with ``control_rate``; or ``hazard_ratio`` with
    ``control_median``, ``control_survival`` or ``event_share``. Shares and risks run from 0 to 1,
    and all times are in one unit.

    Parameters
    ----------
    effect : the true difference in means or risks, treated minus control
    sd : a continuous outcome's standard deviation within arms, before adjustment
    control_risk : a binary outcome's risk under control
    hazard_ratio : the true one, treated over control, not conditional on covariates
    event_share : of the analysed patients, both arms together, who will have an event
    r2 : the share of the variance within arms that the covariates explain, if none is missing
    covariates : how many; a categorical one counts once for each level after its first
    missing : the share of patients who will lack each incomplete covariate, independently
    incomplete : how many of the covariates have such gaps; default all
    r2_complete : R² of the others alone; default their share of ``r2`` by number
    ratio : the allocation to control, and to each treated arm
    dropout : the share of randomized patients who cannot be analysed
    margin : for non-inferiority: a positive distance, or the bound for the hazard ratio, the rate
        ratio or the win odds
    benefit : ``higher`` or ``lower``; a margin on a difference needs it unless ``effect`` is 0.
        For a time to event it describes the time, as in a ``Plan``: ``higher`` is longer. There it
        changes no result, since the margin's side of 1 settles the direction.
    alpha : two-sided; non-inferiority is tested one-sided at half of it
    control_median : the median time to the event under control
    control_survival, survival_at : the share under control who are free of the event at a time
    accrual : the time over which patients enter, at an even rate
    follow_up : the time from the last patient's entry to the analysis; for a count, the time for
        which each patient is to be followed
    loss, loss_by : the share who would be lost to follow-up by a time, at a constant hazard. They
        are analysed until then.
    time_unit : ``days``, ``weeks``, ``months`` or ``years``; it changes words and no number
    rate_ratio : the true ratio of event rates, treated over control
    control_rate : events per patient and unit of time under control
    dispersion : k, where a count of mean m has variance m + k m²; 0 for Poisson counts
    odds_ratio : the true odds of a higher level, treated over control, at every cut of a scale
    control_shares : the share of control patients at each level of that scale, lowest first
    dropout_by_visit : for repeated measures, the share who have left by each visit after baseline.
        ``effect`` and ``sd`` are then those of the last visit.
    correlation : between visits, in what the covariates leave unexplained
    correlation_pattern : ``constant``, or ``decaying`` as its power for visits further apart
    treated_arms : how many are compared with the one control, each with the same effect
    multiplicity : with several, ``holm`` sizes each comparison at ``alpha`` over their number, and
        ``none`` at ``alpha``
    cluster_size : the mean number of patients in a cluster, if clusters are randomized
    cluster_cv : the SD of the clusters' sizes over their mean
    icc : the intracluster correlation, after any adjustment
    average_over : ``participants`` or ``clusters``: which of them count equally

    Examples
    --------
    >>> from carcore.planning import sample_size
    >>> sample_size(Assumptions(effect=0.5, sd=1, r2=0.5)).n.tolist()
    [128, 66, 66, 66]
    """

    effect: float | None = None
    sd: float | None = None
    control_risk: float | None = None
    hazard_ratio: float | None = None
    event_share: float | None = None
    r2: float = 0.0
    covariates: int = 1
    missing: float = 0.0
    incomplete: int | None = None
    r2_complete: float | None = None
    ratio: tuple[int, ...] = (1, 1)
    dropout: float = 0.0
    margin: float | None = None
    benefit: str | None = None
    alpha: float = 0.05
    control_median: float | None = None
    control_survival: float | None = None
    survival_at: float | None = None
    accrual: float = 0.0
    follow_up: float | None = None
    loss: float = 0.0
    loss_by: float | None = None
    time_unit: str | None = None
    rate_ratio: float | None = None
    control_rate: float | None = None
    dispersion: float | None = None
    odds_ratio: float | None = None
    control_shares: tuple[float, ...] | None = None
    dropout_by_visit: tuple[float, ...] | None = None
    correlation: float = 0.0
    correlation_pattern: str = "constant"
    treated_arms: int = 1
    multiplicity: str = "holm"
    cluster_size: float | None = None
    cluster_cv: float = 0.0
    icc: float | None = None
    average_over: str = "participants"

    def __post_init__(self) -> None:
        for name in ("ratio", "control_shares", "dropout_by_visit"):
            if (values := getattr(self, name)) is not None:  # a list could not be a cache's key
                object.__setattr__(self, name, tuple(values))
        checks.check(self)

    @property
    def outcome_type(self) -> str:
        """The type of outcome, as a ``Plan`` names it, from the fields that are given."""
        describing = {name for _, names in _DESCRIPTIONS for name in names}
        given = {name for name in describing if getattr(self, name) is not None}
        for kind, names in _DESCRIPTIONS:
            if given == names:
                return kind
        raise PlanError(
            "Describe one outcome: give the effect and the SD; the effect and the control risk; "
            "the odds ratio and the control shares; the rate ratio and the control rate; or the "
            "hazard ratio and one of the control median, the control survival and the event share."
        )

    @property
    def treated_share(self) -> float:
        """The treated arm's share of the patients in one comparison."""
        return self.ratio[1] / sum(self.ratio)

    @property
    def compared_share(self) -> float:
        """The share of all patients who are in one comparison."""
        control, treated = self.ratio
        return (control + treated) / (control + self.treated_arms * treated)

    @property
    def comparison_alpha(self) -> float:
        """The two-sided level of one comparison. Holm's procedure never uses a stricter one."""
        return self.alpha / self.treated_arms if self.multiplicity == "holm" else self.alpha

    @property
    def loss_hazard(self) -> float:
        return -math.log1p(-self.loss) / self.loss_by if self.loss_by else 0.0

    @property
    def with_gaps(self) -> int:
        """How many covariates have gaps."""
        if not self.missing:
            return 0
        return self.covariates if self.incomplete is None else self.incomplete

    @property
    def complete_cases(self) -> float:
        """The share of patients who have every covariate."""
        return (1 - self.missing) ** self.with_gaps

    @property
    def r2_without_gaps(self) -> float:
        """The R² of the covariates that nobody lacks."""
        if not self.with_gaps:
            return self.r2
        if self.r2_complete is not None:
            return self.r2_complete
        return self.r2 * (1 - self.with_gaps / self.covariates)

    @property
    def r2_with_indicators(self) -> float:
        """The R² with missing indicators: a covariate helps only for the patients who have it."""
        return self.r2 - self.missing * (self.r2 - self.r2_without_gaps)

    @property
    def true_ratio(self) -> float | None:
        """The hazard ratio, rate ratio or win odds that is tested; None for a difference."""
        if self.odds_ratio and self.control_shares:
            return scales.win_odds(self.control_shares, self.odds_ratio)
        return self.hazard_ratio or self.rate_ratio

    @property
    def distance(self) -> float:
        """How far the truth lies from the null hypothesis; on the log scale for a ratio.

        With a margin it is positive if the truth is on the better side.
        """
        ratio = self.true_ratio
        truth = math.log(ratio) if ratio else (self.effect or 0.0)
        if self.margin is None:
            return abs(truth)
        if ratio:
            below_margin = math.log(self.margin) - truth
            return below_margin if self.margin > 1 else -below_margin
        advantage = -truth if self.benefit == "lower" else truth
        return self.margin + advantage

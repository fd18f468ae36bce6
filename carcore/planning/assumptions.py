"""What a sample size rests on."""

import math
from dataclasses import dataclass, fields

from carcore.errors import PlanError

MOST_COVARIATES = 1_000
LARGEST_RATIO = 100
_OUTCOMES = {
    "continuous": {"effect", "sd"},
    "binary": {"effect", "control_risk"},
    "time_to_event": {"hazard_ratio", "event_share"},
}
_ROUNDING = 1e-12  # a difference this small is rounding error
_SHARE = "must lie between 0 and 1, such as 0.3 for 30%."
_SHARE_OR_NONE = "must be 0 or more and under 1, such as 0.1 for 10%."


@dataclass(frozen=True)
class Assumptions:
    """What is assumed about a two-arm trial that is being planned.

    Give ``effect`` with ``sd`` or ``control_risk``, or else ``hazard_ratio`` with ``event_share``.
    Shares and risks run from 0 to 1.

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
    ratio : the allocation, control first
    dropout : the share of randomized patients who cannot be analysed
    margin : for non-inferiority: a positive distance, or the bound for the hazard ratio
    benefit : ``higher`` or ``lower``; a margin on a difference needs it unless ``effect`` is 0.
        For a time to event it describes the time, as in a ``Plan``: ``higher`` is longer. There it
        changes no result, since the margin's side of 1 settles the direction.
    alpha : two-sided; non-inferiority is tested one-sided at half of it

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

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, float) and not math.isfinite(value):
                raise PlanError(f'"{field.name}" must be a finite number.')
        self._check_outcome()
        self._check_covariates()
        self._check_design()
        self._check_hypothesis()

    @property
    def outcome_type(self) -> str:
        """``continuous``, ``binary`` or ``time_to_event``, from the fields that are given."""
        outcome_fields = set().union(*_OUTCOMES.values())
        given = {name for name in outcome_fields if getattr(self, name) is not None}
        for kind, names in _OUTCOMES.items():
            if given == names:
                return kind
        raise PlanError(
            "Describe one outcome: give the effect and the SD, the effect and the control risk, "
            "or the hazard ratio and the event share."
        )

    @property
    def treated_share(self) -> float:
        return self.ratio[1] / sum(self.ratio)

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
    def distance(self) -> float:
        """How far the truth lies from the null hypothesis; on the log scale for a hazard ratio.

        With a margin it is positive if the truth is on the better side.
        """
        truth = math.log(self.hazard_ratio) if self.hazard_ratio else (self.effect or 0.0)
        if self.margin is None:
            return abs(truth)
        if self.hazard_ratio:
            below_margin = math.log(self.margin) - truth
            return below_margin if self.margin > 1 else -below_margin
        advantage = -truth if self.benefit == "lower" else truth
        return self.margin + advantage

    def _check_outcome(self) -> None:
        kind = self.outcome_type
        _require(self.sd is None or self.sd > 0, "The SD must be above 0.")
        if self.control_risk is not None:
            _require(0 < self.control_risk < 1, f"The control risk {_SHARE}")
            treated = self.control_risk + (self.effect or 0)
            _require(
                _ROUNDING < treated < 1 - _ROUNDING,
                f"The control risk plus the effect gives a treated risk of {100 * treated:z.4g}%. "
                "It must lie between 0% and 100%: change either.",
            )
        if kind == "time_to_event":
            _require((self.hazard_ratio or 0) > 0, "The hazard ratio must be above 0.")
            _require(
                0 < (self.event_share or 0) <= 1,
                "The event share must be above 0 and at most 1 (100%).",
            )

    def _check_covariates(self) -> None:
        _require(0 <= self.r2 < 1, "R² must be 0 or more and under 1, such as 0.3.")
        _require(0 <= self.missing < 1, f"The share missing {_SHARE_OR_NONE}")
        _require(
            self.covariates in range(MOST_COVARIATES + 1),
            f"The number of covariates must be a whole number from 0 to {MOST_COVARIATES:,}.",
        )
        _require(
            self.covariates > 0 or not (self.r2 or self.missing),
            "Without covariates, R² and the share missing must be 0. Give their number.",
        )
        if not self.missing:
            return
        _require(
            self.with_gaps in range(1, int(self.covariates) + 1),
            f"The number of covariates with gaps must be from 1 to {self.covariates}, the number "
            "of covariates. If none has gaps, set the share missing to 0.",
        )
        _require(
            0 <= self.r2_without_gaps <= self.r2,
            f"The R² of the covariates without gaps must be from 0 to {self.r2:g}, that of all.",
        )
        _require(
            self.with_gaps < self.covariates or not self.r2_without_gaps,
            "Every covariate has gaps, so leave out the R² of those without, or say that fewer "
            "have gaps.",
        )

    def _check_design(self) -> None:
        allowed = range(1, LARGEST_RATIO + 1)
        _require(
            len(self.ratio) == 2 and all(part in allowed for part in self.ratio),
            f"The allocation needs two whole numbers from 1 to {LARGEST_RATIO}, such as 2:1. With "
            "more arms, plan each comparison with control on its own.",
        )
        _require(0 <= self.dropout < 1, f"Dropout {_SHARE_OR_NONE}")
        _require(
            1e-9 <= self.alpha <= 0.5,
            "The significance level must be above 0 and at most 0.5, such as 0.05.",
        )

    def _check_hypothesis(self) -> None:
        _require(self.benefit in (None, "higher", "lower"), 'Benefit must be "higher" or "lower".')
        if self.margin is None:
            _require(
                self.distance > 0,
                "With no true effect, no trial has power to show one. Give an effect, or a margin "
                "to plan for non-inferiority.",
            )
            return
        if self.hazard_ratio:
            _require(
                self.margin > 0 and self.margin != 1,
                "The margin of a hazard ratio is the bound itself, such as 1.3, and cannot be 1.",
            )
            # Either benefit passes: released scripts use it for the hazard, plans for the time.
        else:
            _require(self.margin > 0, "The margin must be a distance above 0.")
            _require(
                self.benefit is not None or not self.effect,
                'With a margin and an effect, say whether "higher" or "lower" is the benefit.',
            )
        _require(
            self.distance > _ROUNDING * self.margin,
            "The true effect is at or beyond the margin, so non-inferiority cannot be shown. "
            "Check the effect's sign, the direction of benefit and the margin.",
        )


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise PlanError(message)

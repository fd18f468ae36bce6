"""The fields of a sample size calculation, and what was typed in them."""

import re
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from carcore.planning import LARGEST_RATIO, MOST_COVARIATES, MOST_PATIENTS, MOST_TREATED_ARMS


@dataclass(frozen=True)
class Field:
    label: str
    default: float | str | None  # as typed. A field without one may stay empty
    step: float = 1.0
    help: str | None = None
    placeholder: str | None = None
    counts: tuple[int, int] | None = None  # the range of a whole number

    def typed(self, value: Any) -> Any:
        """A value of ``Assumptions`` as it is typed here."""
        if isinstance(value, tuple):
            return ", ".join(f"{100 * share:.10g}" for share in value)
        return value if self.counts else float(f"{value * self.scale:.10g}")

    @property
    def scale(self) -> int:
        """What a value is multiplied by for typing: shares are typed as percentages."""
        return 100 if self.label.endswith(("%", "pts")) else 1


_LOSS = "They are analysed until they are lost."
_RATIO_MARGIN = "The bound, such as 1.3."
_NEVER_FOLLOWED = Field(
    "Never followed, %", 0.0, help="Randomized patients who cannot be analysed at all."
)

# A field that several outcomes would fill differently has the outcome's name in front.
FIELDS = {
    "effect": Field("Difference", 0.5, 0.1, "The true difference in means, treated minus control."),
    "sd": Field("SD", 1.0, 0.1, "Of the outcome within an arm, before adjustment."),
    "dropout_by_visit": Field(
        "Left by each visit, %",
        "5, 10, 15, 20",
        help="One figure for each visit after baseline, counting all who have left so far. The "
        "difference and the SD are those of the last.",
    ),
    "correlation": Field(
        "Correlation of visits",
        0.0,
        0.1,
        "Given the covariates. The higher it is, the more the earlier visits make up for dropout.",
    ),
    "risk difference": Field(
        "Difference, pts", -10.0, help="Treated risk minus control risk, in percentage points."
    ),
    "control_risk": Field("Control risk, %", 30.0),
    "odds_ratio": Field("Odds ratio", 1.8, 0.1, "The true one, of a higher level at every cut."),
    "control_shares": Field(
        "Control at each level, %", "10, 20, 35, 25, 10", help="From the lowest level up."
    ),
    "rate_ratio": Field("Rate ratio", 0.7, 0.05, "The true one, treated to control."),
    "control_rate": Field("Control rate", 1.5, 0.1, "Events per patient and unit of time."),
    "dispersion": Field(
        "Dispersion k", 0.8, 0.1, "A count of mean m has variance m + k m². Poisson counts have 0."
    ),
    "count follow_up": Field("Follow-up", 1.0, 0.5, "As planned for each patient."),
    "count loss": Field("Lost to follow-up, %", 0.0, help=_LOSS),
    "count loss_by": Field("By time", 1.0, 0.5),
    "hazard_ratio": Field("Hazard ratio", 0.7, 0.05, "The true marginal one, treated to control."),
    "control_median": Field("Control median", 12.0, help="The median time to the event."),
    "control_survival": Field("Control survival, %", 50.0, help="Those still free of the event."),
    "survival_at": Field("At time", 12.0),
    "event_share": Field(
        "Events, %", 60.0, help="Of those analysed in both arms, how many will have one."
    ),
    "accrual": Field("Accrual", 18.0, help="The time over which patients enter, at an even rate."),
    "time_to_event follow_up": Field(
        "Follow-up", 12.0, help="From the last patient's entry to the analysis."
    ),
    "time_to_event loss": Field("Lost to follow-up, %", 0.0, help=_LOSS),
    "time_to_event loss_by": Field("By time", 12.0),
    "covariates": Field(
        "Covariates",
        3,
        help="A categorical one counts once for each level after its first.",
        counts=(0, MOST_COVARIATES),
    ),
    "r2": Field("Their R²", 0.0, 0.05, "The share of variance explained, if none were missing."),
    "missing": Field(
        "Missing, %", 0.0, help="Of the patients, in each covariate with gaps, independently."
    ),
    "incomplete": Field(
        "Covariates with gaps", None, placeholder="All", counts=(1, MOST_COVARIATES)
    ),
    # A share, so that it follows when R² is changed.
    "complete share": Field(
        "Share of R² from those without gaps, %", None, placeholder="In proportion to their number"
    ),
    "treated": Field("Ratio: treated", 1, counts=(1, LARGEST_RATIO)),
    "control": Field("Ratio: control", 1, counts=(1, LARGEST_RATIO)),
    "treated_arms": Field(
        "Treated arms",
        1,
        help="Each is compared with the one control, and gets the treated part of the ratio.",
        counts=(1, MOST_TREATED_ARMS),
    ),
    "cluster_size": Field("Patients per cluster", 20.0, help="On average, before any dropout."),
    "cluster_cv": Field("CV of their sizes", 0.5, 0.1, "The sizes' SD over their mean."),
    "icc": Field("ICC", 0.05, 0.01, "The intracluster correlation, after any adjustment."),
    "dropout": Field("Dropout, %", 0.0, help="Randomized patients who cannot be analysed."),
    "count dropout": _NEVER_FOLLOWED,
    "time_to_event dropout": _NEVER_FOLLOWED,
    "power": Field("Power, %", 80.0, 5.0),
    "n": Field("Patients randomized", 200, counts=(4, MOST_PATIENTS)),
    "alpha": Field("Alpha, %", 5.0, help="Two-sided. Non-inferiority is tested at half of it."),
    "continuous margin": Field("Margin", None, 0.1, "A positive distance.", "None"),
    "repeated margin": Field("Margin", None, 0.1, "A positive distance.", "None"),
    "binary margin": Field(
        "Margin, pts", None, 1.0, "A positive distance, in percentage points.", "None"
    ),
    "ordinal margin": Field("Margin", None, 0.05, "The win odds' bound, such as 0.8.", "None"),
    "count margin": Field("Margin", None, 0.05, _RATIO_MARGIN, "None"),
    "time_to_event margin": Field("Margin", None, 0.05, _RATIO_MARGIN, "None"),
}


def field_for(kind: str, keyword: str) -> str:
    """The name of the field that holds a keyword of ``Assumptions``, for one type of outcome."""
    own = f"{kind} {keyword}"
    return own if own in FIELDS else keyword


@dataclass
class Form:
    """What was typed, with shares from 0 to 1."""

    stated: dict[str, Any] = field(default_factory=dict)  # keywords of Assumptions
    n: int | None = None  # given, if the power is to be found
    power: float = 0.8
    empty: list[str] = field(default_factory=list)  # labels of the fields that need a value
    faults: list[str] = field(default_factory=list)  # about what cannot be read as numbers

    def row(self, **names: str) -> None:
        """Draw up to two numbers side by side. Each keyword of ``Assumptions`` names its field."""
        for place, (keyword, name) in zip(st.columns(2), names.items(), strict=False):
            self.stated[keyword] = self.number(place, name)

    def number(self, place: Any, name: str) -> Any:
        """Draw a field in ``place``, and return its value, or None if it is empty.

        Only counts have limits here. ``Assumptions`` checks the rest, and says more than the
        browser would.
        """
        spec = FIELDS[name]
        low, high = spec.counts or (None, None)
        value = place.number_input(
            spec.label,
            low,
            high,
            value=None,
            step=1 if spec.counts else spec.step,
            format="%d" if spec.counts else "%g",
            help=spec.help,
            placeholder=spec.placeholder,
            **_kept(name, spec.default),
        )
        if value is None:
            if spec.default is not None:
                self.empty.append(spec.label)
            return None
        return value if spec.counts else value / spec.scale

    def shares(self, name: str) -> tuple[float, ...] | None:
        """Draw a field for a list of percentages, and return them as shares."""
        spec = FIELDS[name]
        text = st.text_input(spec.label, help=spec.help, **_kept(name, spec.default))
        parts = re.findall(r"[^,;%\s]+", text or "")
        if not parts:
            self.empty.append(spec.label)
            return None
        try:
            return tuple(float(part) / 100 for part in parts)
        except ValueError:
            self.faults.append(f'"{spec.label}" takes numbers, such as {spec.default}.')
            return None


def choice(label: str, name: str, options: dict[Any, str], chosen: bool = True) -> Any:
    """Draw radio buttons. The first starts out ``chosen``, unless the user must say."""
    default = next(iter(options)) if chosen else None
    return st.radio(
        label,
        list(options),
        index=0 if chosen else None,
        format_func=options.__getitem__,
        horizontal=True,
        **_kept(name, default),
    )


def select(place: Any, label: str, name: str, options: dict[Any, str], default: Any) -> Any:
    return place.selectbox(
        label, list(options), format_func=options.__getitem__, **_kept(name, default)
    )


def value_of(name: str) -> Any:
    """What the field or choice of this name holds; None if it has never been drawn or set."""
    return st.session_state.get(f"planning {name}")


def set_values(values: dict[str, Any]) -> None:
    """Put values into the fields and choices of these names, before they are drawn."""
    st.session_state.update({f"planning {name}": value for name, value in values.items()})


def _kept(name: str, default: Any) -> dict[str, Any]:
    """The options that make a widget keep its value across a page switch."""
    st.session_state.setdefault(f"planning {name}", default)
    return {"key": f"planning {name}", "persist_state": "session"}

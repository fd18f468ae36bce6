"""The fields of a sample size calculation."""

from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from carcore.planning import LARGEST_RATIO, MOST_COVARIATES, MOST_PATIENTS, Pilot

_OUTCOMES = {"continuous": "Continuous", "binary": "Binary", "time_to_event": "Time to event"}
# In a narrow window, a field's buttons would cover its digits.
_NO_BUTTONS = """<style>@media (max-width: 1200px) {
.st-key-assumptions [data-testid="stNumberInputContainer"] button { display: none; }
}</style>"""


@dataclass(frozen=True)
class _Field:
    label: str
    default: float | None  # as typed. A field without one may stay empty
    step: float = 1.0
    help: str | None = None
    placeholder: str | None = None
    counts: tuple[int, int] | None = None  # the range of a whole number

    @property
    def scale(self) -> int:
        """What a value is multiplied by for typing: shares are typed as percentages."""
        return 100 if self.label.endswith(("%", "pts")) else 1


_FIELDS = {
    "effect": _Field(
        "Difference", 0.5, 0.1, "The true difference in means, treated minus control."
    ),
    "sd": _Field("SD", 1.0, 0.1, "Of the outcome within an arm, before adjustment."),
    "risk difference": _Field(
        "Difference, pts", -10.0, help="Treated risk minus control risk, in percentage points."
    ),
    "control_risk": _Field("Control risk, %", 30.0),
    "hazard_ratio": _Field("Hazard ratio", 0.7, 0.05, "The true marginal one, treated to control."),
    "event_share": _Field(
        "Events, %", 60.0, help="Of those analysed in both arms, how many will have one."
    ),
    "covariates": _Field(
        "Covariates",
        3,
        help="A categorical one counts once for each level after its first.",
        counts=(0, MOST_COVARIATES),
    ),
    "r2": _Field("Their R²", 0.4, 0.05, "The share of variance explained, if none were missing."),
    "missing": _Field(
        "Missing, %", 10.0, help="Of the patients, in each covariate with gaps, independently."
    ),
    "incomplete": _Field(
        "Covariates with gaps", None, placeholder="All", counts=(1, MOST_COVARIATES)
    ),
    # A share, so that it follows when R² is changed.
    "complete share": _Field(
        "Share of R² from those without gaps, %", None, placeholder="In proportion to their number"
    ),
    "treated": _Field("Ratio: treated", 1, counts=(1, LARGEST_RATIO)),
    "control": _Field("Ratio: control", 1, counts=(1, LARGEST_RATIO)),
    "dropout": _Field("Dropout, %", 0.0, help="Randomized patients who cannot be analysed."),
    "power": _Field("Power, %", 80.0, 5.0),
    "n": _Field("Patients randomized", 200, counts=(4, MOST_PATIENTS)),
    "alpha": _Field("Alpha, %", 5.0, help="Two-sided. Non-inferiority is tested at half of it."),
    "continuous margin": _Field("Margin", None, 0.1, "A positive distance.", placeholder="None"),
    "binary margin": _Field(
        "Margin, pts", None, 1.0, "A positive distance, in percentage points.", placeholder="None"
    ),
    "time_to_event margin": _Field(
        "Margin", None, 0.05, "The bound, such as 1.3.", placeholder="None"
    ),
}
_BY_OUTCOME = {  # keyword of Assumptions -> field
    "continuous": {"effect": "effect", "sd": "sd"},
    "binary": {"effect": "risk difference", "control_risk": "control_risk"},
    "time_to_event": {"hazard_ratio": "hazard_ratio", "event_share": "event_share"},
}


@dataclass
class Form:
    """What was typed, with shares from 0 to 1."""

    stated: dict[str, Any] = field(default_factory=dict)  # keywords of Assumptions
    n: int | None = None  # given, if the power is to be found
    power: float = 0.8
    empty: list[str] = field(default_factory=list)  # labels of the fields that need a value

    def number(self, place: Any, name: str) -> Any:
        """Draw a field in ``place``, and return its value, or None if it is empty.

        Only counts have limits here. ``Assumptions`` checks the rest, and says more than the
        browser would.
        """
        spec = _FIELDS[name]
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


def _kept(name: str, default: Any) -> dict[str, Any]:
    """The options that make a widget keep its value across a page switch."""
    st.session_state.setdefault(f"planning {name}", default)
    return {"key": f"planning {name}", "persist_state": "session"}


def ask() -> Form:
    st.html(_NO_BUTTONS)
    form = Form()
    stated = form.stated
    kind = st.radio(
        "Outcome",
        list(_OUTCOMES),
        format_func=_OUTCOMES.__getitem__,
        horizontal=True,
        **_kept("outcome", "continuous"),
    )
    for place, (keyword, name) in zip(st.columns(2), _BY_OUTCOME[kind].items(), strict=True):
        stated[keyword] = form.number(place, name)
    with st.container():
        _ask_covariates(form)
    _ask_size(form)
    with st.expander("Significance level and non-inferiority"):
        _ask_test(form, kind)
    return form


def _ask_size(form: Form) -> None:
    left, right = st.columns(2)
    form.stated["ratio"] = form.number(right, "control"), form.number(left, "treated")
    find = st.radio("Find", ["Patients", "Power"], horizontal=True, **_kept("find", "Patients"))
    left, right = st.columns(2)
    if find == "Patients":
        form.power = form.number(left, "power")
    else:
        form.n = form.number(left, "n")
    form.stated["dropout"] = form.number(right, "dropout")


def _ask_test(form: Form, kind: str) -> None:
    stated = form.stated
    left, right = st.columns(2)
    stated["alpha"] = form.number(left, "alpha")
    stated["margin"] = form.number(right, f"{kind} margin")
    if stated["margin"] is not None and kind != "time_to_event":
        stated["benefit"] = st.radio(
            "A better risk is" if kind == "binary" else "A better mean is",
            ["higher", "lower"],
            index=None,
            horizontal=True,
            **_kept("benefit", None),
        )


def _ask_covariates(form: Form) -> None:
    stated = form.stated
    left, right = st.columns(2)
    stated["covariates"] = form.number(left, "covariates")
    if not stated["covariates"]:
        return
    stated["r2"] = form.number(right, "r2")
    left, right = st.columns(2)
    stated["missing"] = form.number(left, "missing")
    if stated["missing"] and stated["covariates"] > 1:
        stated["incomplete"] = form.number(right, "incomplete")
        if stated["incomplete"] and stated["incomplete"] < stated["covariates"]:
            share = form.number(st, "complete share")
            if share is not None and stated["r2"]:
                stated["r2_complete"] = share * stated["r2"]


def fill_in(pilot: Pilot, benefit: str | None, keep_effect: bool) -> None:
    """Set the fields from a pilot trial. Call it before ``ask``.

    Without ``keep_effect``, the effect and the margin are emptied.
    """
    values: dict[str, Any] = {"outcome": pilot.outcome_type, "benefit": benefit}
    values["control"], values["treated"] = (min(part, LARGEST_RATIO) for part in pilot.ratio)
    for name in vars(pilot).keys() & _FIELDS.keys():
        spec = _FIELDS[name]
        value = getattr(pilot, name)
        if value is not None:
            values[name] = value if spec.counts else float(f"{value * spec.scale:.10g}")
        elif spec.default is None:
            values[name] = None
    values["complete share"] = None
    if pilot.r2 and pilot.r2_complete is not None:
        values["complete share"] = round(100 * pilot.r2_complete / pilot.r2, 1)
    if not keep_effect:
        values |= dict.fromkeys(["effect", "risk difference", "hazard_ratio"])
        values |= dict.fromkeys(f"{kind} margin" for kind in _OUTCOMES)
    st.session_state.update({f"planning {name}": value for name, value in values.items()})

"""The Estimators page's settings: what is computed, and which estimates are shown."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from carapp.elements.numbers import level_text
from carapp.widgets import controls
from carapp.wording.results import learned
from carapp.workspace import Chooser, Workspace
from carcore import Estimate, Results
from carcore.analysis import default_estimators, takes_variance
from carcore.catalog import CMI, ESTIMATORS, MISSING_METHODS, REGRESSIONS

_VARIANCES = {
    "robust": "Robust (recommended)",
    "paper": "The paper's",
    "plugin": "Plug-in, uncorrected",
    "model": "Model-based (MMRM)",
    "kenward_roger": "Kenward–Roger (MMRM)",
    "anchored": "Anchored (imputed ANCOVA)",
}
_EXTRAS = {
    "Complete cases": ("fisher_cc", "lin_cc", "tom_cc"),
    "Missingness patterns": ("fisher_mpm", "lin_mpm", "tom_mpm"),
    "Adaptive (extension)": ("adaptive_mim",),
    "Lasso (extension)": ("lasso_mim",),
    "Lasso and trees (extension)": ("learned_mim",),
}
_LEVELS = (0.8, 0.9, 0.95, 0.975, 0.99)
# Each filter's label, the attribute of an estimator that it reads, and the words for its values.
_FILTERS: tuple[tuple[str, str, dict[Any, str]], ...] = (
    ("Show regressions", "regression", REGRESSIONS),
    (
        "Show missing-data methods",
        "missing",
        {key: name.capitalize() for key, name in MISSING_METHODS.items()},
    ),
    ("Show slopes", "specific", {False: "Common", True: "By stratum"}),
)


def choose(work: Workspace, endpoint: Chooser, results: Results) -> None:
    """``endpoint`` holds the choices of the endpoint on show. The level is shared by all."""
    variance, level, extras = st.columns([3, 2, 4])
    with variance:
        _variance(endpoint, results)
    with level:
        levels = {value: level_text(value) for value in (*_LEVELS, results.plan.level)}
        controls.choice(work, "Confidence level", "level", levels, 0.95)
    with extras:
        _extras(endpoint, results)


def _variance(endpoint: Chooser, results: Results) -> None:
    rules = {key: name for key, name in _VARIANCES.items() if takes_variance(results.trial, key)}
    if results.primary_estimator in CMI:
        rules["robust"] = "Robust: the jackknife (recommended)"
    controls.choice(
        endpoint,
        "Variance rule",
        "variance",
        rules,
        results.plan.variance,
        disabled=len(rules) == 1 and results.plan.variance == "robust",
        help=(
            "The paper's rules are for two arms without weighting. Logistic, Poisson, "
            "adaptive and learned estimators have their own."
        ),
    )


def _extras(endpoint: Chooser, results: Results) -> None:
    """The groups of estimators that are computed only on request."""
    outcome = results.trial.outcome
    defaults = list(default_estimators(results.trial))
    computed = list(results.plan.estimators or defaults)
    current = [title for title, names in _EXTRAS.items() if set(names) & set(computed)]

    def set_extras(chosen: list[str]) -> None:
        wanted = list(computed)
        for title, names in _EXTRAS.items():
            if title in chosen and title not in current:
                wanted += names
            elif title in current and title not in chosen:
                wanted = [name for name in wanted if name not in names]
        endpoint.choose("estimators", None if wanted == defaults else wanted)

    offered = [title for title, names in _EXTRAS.items() if outcome.takes(names[0])]
    about = " ".join(learned.WHEN_TO_USE.values()) if outcome.takes("lasso_mim") else None
    if not (offered or current):
        return
    controls.select(
        "Also compute",
        "extras",
        current,
        set_extras,
        offered,
        placeholder="Nothing more",
        help=about,
    )


def filter_estimates(estimates: Sequence[Estimate]) -> list[Estimate]:
    """Draw the filters, and return the estimates that they leave. The primary is always left."""
    shown = list(estimates)
    places = iter(st.columns(len(_FILTERS)))
    for label, attribute, words in _FILTERS:
        value_of = {
            estimate.estimator: getattr(ESTIMATORS[estimate.estimator], attribute)
            for estimate in estimates
        }
        values = list(dict.fromkeys(value_of.values()))
        if len(values) < 2:
            continue
        chosen = next(places).multiselect(
            label,
            values,
            format_func=words.__getitem__,
            placeholder="All",
            key=f"show {attribute}",
            persist_state="session",
        )
        if chosen:
            shown = [
                estimate
                for estimate in shown
                if estimate.primary or value_of[estimate.estimator] in chosen
            ]
    return shown

"""The Mapping page's controls for what is adjusted for: strata and covariates."""

import streamlit as st

from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.wording import DESIGN_NAMES
from carapp.workspace import Workspace
from carcore.plan import reserved_columns
from carcore.preparation import (
    Selection,
    is_categorical,
)

_STRATA_MODELS = {
    "crossed": "Crossed: a stratum for each combination",
    "additive": "Additively: each factor on its own",
}


def design(work: Workspace, rows: Selection) -> None:
    strata, method = st.columns(2)
    with strata:
        controls.choice(
            work,
            "Stratified by",
            "strata",
            named_columns(rows),
            [],
            placeholder="No strata",
            help="The factors used in randomizing.",
        )
        if len(work.draft.get("strata", ())) > 1 or "strata_model" in work.draft:
            controls.choice(work, "Adjust for them", "strata_model", _STRATA_MODELS, "crossed")
    with method:
        controls.choice(
            work,
            "Randomization design",
            "design",
            DESIGN_NAMES,
            placeholder="Not stated",
            help="For the report and the randomization test. The estimates do not depend on it.",
        )


def covariates(work: Workspace, rows: Selection) -> None:
    taken = reserved_columns(work.draft)
    columns = {name: label for name, label in named_columns(rows).items() if name not in taken}
    names = controls.choice(
        work, "Baseline covariates", "covariates", columns, [], placeholder="None", select_all=False
    )
    show.text(
        "None is suggested, because only you know what was measured before randomization. "
        "Anything measured later can bias the result. Gaps are fine.",
        "small",
    )
    known = [name for name in names if name in rows.names]
    marks = {key: work.draft.get(key, []) for key in ("categorical", "numeric")}
    categorical = [name for name in known if is_categorical(rows.column(name), **marks)]

    def set_types(chosen: list[str]) -> None:
        for key, wanted in (("categorical", True), ("numeric", False)):
            against_default = [
                n
                for n in known
                if (n in chosen) == wanted != is_categorical(rows.column(n), (), ())
            ]
            work.choose(key, [name for name in marks[key] if name not in known] + against_default)

    if known:
        controls.select(
            "Of these, categories rather than numbers",
            "types",
            categorical,
            set_types,
            known,
            placeholder="All are numbers",
        )

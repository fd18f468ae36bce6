"""The Mapping page's controls for what is adjusted for: strata and covariates."""

import streamlit as st

from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.widgets.mapping import designs, many_covariates
from carapp.wording import DESIGN_NAMES
from carapp.workspace import Workspace
from carcore.plan import reserved_columns
from carcore.preparation import Selection, is_categorical

_STRATA_MODELS = {
    "crossed": "Crossed: a stratum for each combination",
    "additive": "Additively: each factor on its own",
}


def design(work: Workspace, rows: Selection) -> None:
    strata, method, unit = st.columns(3)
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
    with unit:
        designs.clusters(work, rows)


def covariates(work: Workspace, rows: Selection) -> None:
    taken = reserved_columns(work.draft)
    columns = {name: label for name, label in named_columns(rows).items() if name not in taken}
    chosen, types = st.columns([2, 1])
    with chosen:
        names = controls.choice(
            work,
            "Baseline covariates",
            "covariates",
            columns,
            [],
            placeholder="None",
            select_all=False,
        )
    with types:
        if known := [name for name in names if name in rows.names]:
            _types(work, rows, known)
    with st.container(horizontal=True, vertical_alignment="center"):
        show.text(
            "Choose only what was measured before randomization: anything later can bias the "
            "result. Gaps are fine.",
            "small",
        )
        many_covariates.offer(work, columns)


def _types(work: Workspace, rows: Selection, names: list[str]) -> None:
    """Which covariates are categories. The plan marks only those that go against their default."""
    marked_categorical = work.draft.get("categorical", [])
    marked_numeric = work.draft.get("numeric", [])

    def set_types(chosen: list[str]) -> None:
        categorical = [name for name in marked_categorical if name not in names]
        numeric = [name for name in marked_numeric if name not in names]
        for name in names:
            by_default = is_categorical(rows.column(name), (), ())
            if name in chosen and not by_default:
                categorical.append(name)
            elif name not in chosen and by_default:
                numeric.append(name)
        work.choose("categorical", categorical)
        work.choose("numeric", numeric)

    current = [
        name
        for name in names
        if is_categorical(rows.column(name), categorical=marked_categorical, numeric=marked_numeric)
    ]
    controls.select(
        "Of these, categories rather than numbers",
        "types",
        current,
        set_types,
        names,
        placeholder="All are numbers",
    )

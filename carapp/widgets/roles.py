"""The Mapping page's controls: which column plays which role."""

from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.wording import DESIGN_NAMES
from carapp.workspace import Workspace
from carcore import limits
from carcore.preparation import (
    Selection,
    is_categorical,
    suggest_control,
)

MISSING_OUTCOME = {"drop": "Leave them out", "weight": "Weight the others (extension)"}
_STRATA_MODELS = {
    "crossed": "Crossed: a stratum for each combination",
    "additive": "Additively: each factor on its own",
}
_FILLS = {"mean": "The observed mean", "median": "The observed median", "constant": "A constant"}


def treatment(work: Workspace, rows: Selection) -> None:
    def arms_of(name: str | None) -> tuple[str, ...]:
        if name not in rows.names:
            return ()
        levels = rows.column(name).levels
        exact = name in work.draft.get("exact_labels", ())
        return (levels if exact else levels.with_spellings_merged()).names[: 2 * limits.ARMS]

    def set_treatment(name: str | None) -> None:
        work.choose("treatment", name)
        if "control" not in work.draft:
            work.choose("control", suggest_control(arms_of(name)))
            work.suggested |= {"control"} & work.draft.keys()

    name = controls.select(
        "Treatment",
        "treatment",
        work.draft.get("treatment"),
        set_treatment,
        named_columns(rows),
        optional=True,
    )
    if not (arms := arms_of(name)):
        return
    control = controls.choice(work, "Control arm", "control", arms)
    if len(arms) > 2 or "arms" in work.draft:
        chosen = controls.choice(
            work,
            "Arms to compare with control",
            "arms",
            [a for a in arms if a != control],
            [],
            placeholder="All",
        )
        arms = tuple(arm for arm in arms if not chosen or arm in (*chosen, control))
    if len(arms) <= limits.ARMS:
        _allocation(work, sorted(arms, key=lambda arm: arm == control))


def _allocation(work: Workspace, arms: list[str]) -> None:
    planned = work.draft.get("allocation", {})
    stated = (
        None
        if not planned
        else "equal"
        if {planned.get(arm) for arm in arms} == {1} and not st.session_state.get("unequal")
        else "unequal"
    )

    def set_kind(kind: str | None) -> None:
        st.session_state.unequal = kind == "unequal"
        work.choose("allocation", dict.fromkeys(arms, 1) if kind else None)

    controls.select(
        "Planned ratio",
        "ratio",
        stated,
        set_kind,
        {"equal": "Equal", "unequal": "Unequal"},
        placeholder="Not stated: use the observed one",
        optional=True,
    )
    if stated == "unequal":
        with st.container(horizontal=True):
            for arm in arms:
                share = float(planned[arm]) if arm in planned else None
                controls.bound(
                    st.number_input,
                    controls.as_code(arm),
                    f"share {arm}",
                    share,
                    partial(work.choose_entry, "allocation", arm),
                    value=None,
                    min_value=0.0,
                    step=1.0,
                    format="%g",
                )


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
    taken = [
        work.draft.get(role) for role in ("outcome", "treatment", "subject", "status", "exposure")
    ]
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


def handling(work: Workspace, rows: Selection) -> None:
    def set_missing_outcome(method: str) -> None:
        work.choose("missing_outcome", method)
        if method == "weight" and work.draft.get("variance", "robust") != "robust":
            work.choose("variance", "robust")
            work.messages.append("Weighting needs the robust variance, so that is now used.")

    outcomes, fill, pool = st.columns(3)
    with outcomes:
        controls.select(
            "Patients without an outcome",
            "missing_outcome",
            work.draft.get("missing_outcome", "drop"),
            set_missing_outcome,
            MISSING_OUTCOME,
            help=(
                "Weighting assumes that outcomes are missing at random, given arm, stratum and "
                "covariates."
            ),
        )
    with fill:
        _fill_rule(work)
    with pool:
        _pooling(work)
    controls.choice(
        work,
        "Order of enrolment",
        "enrolled",
        named_columns(rows),
        placeholder="Not given",
        help="A date or a number. It shows a change of ratio, and serves the randomization test.",
    )
    _missing_codes(work, rows)
    controls.choice(
        work,
        'Columns in which "a" and "A" are different labels',
        "exact_labels",
        work.mapped_columns(),
        [],
        placeholder="None",
    )


def _pooling(work: Workspace) -> None:
    controls.bound(
        st.number_input,
        "Pool strata smaller than",
        "pool",
        work.draft.get("pool_strata_smaller_than", 0),
        work.pool_strata,
        min_value=0,
        step=1,
        help="Patients in all arms together. 0 pools nothing.",
    )
    if below := work.draft.get("pool_strata_below"):
        show.text(f"The loaded plan pools strata with under {below} patients in an arm.", "small")
        st.button("Stop that pooling", on_click=work.pool_strata, args=(0,))


def _fill_rule(work: Workspace) -> None:
    rule = work.draft.get("impute", "mean")
    kind = (
        rule
        if isinstance(rule, str)
        else "By covariate, as in the loaded plan"
        if isinstance(rule, dict)
        else "constant"
    )
    controls.select(
        "Fill covariate gaps with",
        "impute",
        kind,
        lambda k: work.choose("impute", 0.0 if k == "constant" else k),
        _FILLS,
    )
    if kind == "constant":
        controls.bound(
            st.number_input,
            "The constant",
            "constant",
            float(rule),
            partial(work.choose, "impute"),
            format="%g",
        )


def _missing_codes(work: Workspace, rows: Selection) -> None:
    codes: dict[str, Any] = work.draft.get("missing_codes", {})

    which, values = st.columns(2)
    column = which.selectbox(
        "Missing codes in",
        ["*", *rows.names],
        format_func=lambda name: "Every column" if name == "*" else name,
    )
    with values:
        controls.select(
            "Values that mean missing",
            f"codes {column}",
            list(codes.get(column, [])),
            partial(work.choose_entry, "missing_codes", column),
            ["-9", "-99", "999"],
            accept_new_options=True,
            placeholder="None; type to add",
        )
    show.bullets(
        [
            f"Missing in {'every column' if name == '*' else name}: {', '.join(each)}"
            for name, each in codes.items()
        ]
    )

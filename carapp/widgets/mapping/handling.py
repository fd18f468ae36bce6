"""The Mapping page's controls for gaps, missing codes and thin strata."""

from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.widgets.mapping.intercurrent import kind_of
from carapp.workspace import Workspace
from carcore.preparation import Selection

_MISSING_OUTCOME = {"drop": "Leave them out", "weight": "Weight the others (extension)"}
_FILLS = {"mean": "The observed mean", "median": "The observed median", "constant": "A constant"}


def ways_for_missing_outcomes(work: Workspace) -> dict[str, str]:
    if work.draft.get("cluster"):
        return {"drop": _MISSING_OUTCOME["drop"]}
    if kind_of(work) == "binary" or work.draft.get("missing_outcome") == "failure":
        return _MISSING_OUTCOME | {"failure": "Count them as failures"}
    return _MISSING_OUTCOME


def choose(work: Workspace, rows: Selection) -> None:
    outcomes, fill, pool = st.columns(3)
    with outcomes:
        _missing_outcomes(work)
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
        work.choices.mapped_columns(),
        [],
        placeholder="None",
    )


def _missing_outcomes(work: Workspace) -> None:
    def set_method(method: str) -> None:
        work.choose("missing_outcome", method)
        if method == "weight" and work.draft.get("variance", "robust") != "robust":
            work.choose("variance", "robust")
            work.messages.append("Weighting needs the robust variance, so that is now used.")

    controls.select(
        "Patients without an outcome",
        "missing_outcome",
        work.draft.get("missing_outcome", "drop"),
        set_method,
        ways_for_missing_outcomes(work),
        help=(
            "Weighting assumes that outcomes are missing at random, given arm, stratum and "
            "covariates."
        ),
    )


def _pooling(work: Workspace) -> None:
    controls.bound(
        st.number_input,
        "Pool strata smaller than",
        "pool",
        work.draft.get("pool_strata_smaller_than", 0),
        work.choices.pool_strata,
        min_value=0,
        step=1,
        help="Patients in all arms together. 0 pools nothing.",
    )
    if below := work.draft.get("pool_strata_below"):
        show.text(f"The loaded plan pools strata with under {below} patients in an arm.", "small")
        st.button("Stop that pooling", on_click=work.choices.pool_strata, args=(0,))


def _fill_rule(work: Workspace) -> None:
    rule = work.draft.get("impute", "mean")
    if isinstance(rule, str):
        kind = rule
    elif isinstance(rule, dict):
        kind = "By covariate, as in the loaded plan"
    else:
        kind = "constant"

    def set_kind(chosen: str) -> None:
        work.choose("impute", 0.0 if chosen == "constant" else chosen)

    controls.select("Fill covariate gaps with", "impute", kind, set_kind, _FILLS)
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
    declared = []
    for name, column_codes in codes.items():
        where = "every column" if name == "*" else name
        declared.append(f"Missing in {where}: {', '.join(column_codes)}")
    show.bullets(declared)

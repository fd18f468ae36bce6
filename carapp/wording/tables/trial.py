"""Tables that describe the file and its patients."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from carapp.elements.names import arm_headings, shown_arms
from carapp.elements.numbers import number, percent
from carapp.wording.prose import joined
from carapp.wording.tables.text_table import TextTable
from carcore import Table, diagnostics
from carcore.errors import listed
from carcore.preparation import Trial
from carcore.table import Column

_MOST_CODES = 4  # of a column's value labels that are shown


def columns(table: Table) -> TextTable:
    """A row for each column of the file: its type, its labels and how much of it is missing."""
    rows = [
        [column.name, column.kind, _labels(column), _missing(column)]
        for column in table.columns.values()
    ]
    return TextTable("Columns", ["Column", "Type", "Labels", "Missing"], rows, text_columns=3)


def _labels(column: Column) -> str:
    codes = [f"{code} = {label}" for code, label in column.value_labels.items()]
    if len(codes) > _MOST_CODES:
        codes = [*codes[:_MOST_CODES], "…"]
    return joined([column.label, ", ".join(codes)], "; ")


def _missing(column: Column) -> str:
    if not column.missing.any():
        return "0"
    return f"{column.missing.sum():,} ({percent(column.missing.mean())})"


def flow(trial: Trial) -> TextTable:
    data = diagnostics.consort_flow(trial)
    return _counts_by_arm(trial, "Patient flow", "Patients", data, list(data.index))


def clusters(trial: Trial) -> TextTable:
    """Each arm's clusters, from allocation to analysis, and their sizes."""
    data = diagnostics.cluster_counts(trial)
    arms = data.iloc[list(trial.arm_order)]
    steps = {"Randomized" if trial.flow.knows_patients else "Among the rows kept": arms.randomized}
    if (arms.in_population < arms.randomized).any():
        steps["With a patient in the population"] = arms.in_population
    steps["Analysed"] = arms.analysed
    rows = [[step, *(f"{n:,}" for n in counts)] for step, counts in steps.items()]
    sizes = zip(arms["median"], arms.smallest, arms.largest, strict=True)
    rows.append(["Size, median (range)", *(f"{mid:,g} ({a:,} to {b:,})" for mid, a, b in sizes)])
    rows.append(["Coefficient of variation of size", *(number(cv, 2) for cv in arms.cv)])
    return TextTable(
        "Clusters",
        ["Clusters", *arm_headings(trial)],
        rows,
        data,
        caption="The clusters",
        note="A cluster's size counts its patients with an outcome.",
    )


def strata(trial: Trial) -> TextTable:
    data = diagnostics.stratum_counts(trial)
    factors = listed(map(trial.label, trial.plan.strata))
    table = _counts_by_arm(trial, "Patients by stratum", factors, data, trial.stratum_labels)
    return replace(table, caption="Patients with an outcome, by stratum")


def _counts_by_arm(
    trial: Trial, title: str, first_heading: str, data: pd.DataFrame, row_names: Sequence[str]
) -> TextTable:
    """A table of counts. ``data`` has a column per arm, after any others."""
    others = list(data.columns[: -len(trial.arms)])
    counts = data[[*shown_arms(trial), *others]].to_numpy()
    header = [first_heading, *arm_headings(trial), *others]
    rows = [[name, *(f"{n:,}" for n in row)] for name, row in zip(row_names, counts, strict=True)]
    return TextTable(title, header, rows, data.reset_index(allow_duplicates=True))


def missing_covariates(trial: Trial) -> TextTable:
    overall = diagnostics.missing_by_covariate(trial)
    by_arm = diagnostics.missing_by_group(trial, "arm")[shown_arms(trial)]
    data = pd.concat([overall, by_arm.add_prefix("share in ").reset_index(drop=True)], axis=1)
    worst_first = data.sort_values("missing", ascending=False, kind="stable")
    rows = [
        [
            trial.label(name),
            *(percent(share, 1) for share in shares),
            f"{n:,} ({percent(total, 1)})",
        ]
        for name, n, total, *shares in worst_first.itertuples(index=False)
        if n
    ]
    return TextTable(
        "Missing covariates",
        ["Covariate", *arm_headings(trial), "Total, n (%)"],
        rows,
        data,
        caption="Patients who lack a covariate, among those in the analysis",
    )

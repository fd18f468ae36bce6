"""Tables that describe the file and its patients."""

from collections.abc import Sequence

import pandas as pd

from carapp.elements.names import arm_headings, shown_arms
from carapp.elements.numbers import digits_for, number, percent
from carapp.outcomes import view_of
from carapp.wording.prose import joined
from carapp.wording.tables.text_table import TextTable
from carcore import Table, diagnostics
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


def strata(trial: Trial) -> TextTable:
    data = diagnostics.stratum_counts(trial)
    return _counts_by_arm(
        trial, "Patients by stratum", "With an outcome, by stratum", data, trial.stratum_labels
    )


def _counts_by_arm(
    trial: Trial, title: str, first_heading: str, data: pd.DataFrame, row_names: Sequence[str]
) -> TextTable:
    """A table of counts. ``data`` has a column per arm, after any others."""
    others = list(data.columns[: -len(trial.arms)])
    counts = data[[*others, *shown_arms(trial)]].to_numpy()
    header = [first_heading, *others, *arm_headings(trial)]
    rows = [[name, *(f"{n:,}" for n in row)] for name, row in zip(row_names, counts, strict=True)]
    return TextTable(title, header, rows, data.reset_index(allow_duplicates=True))


def observed(trial: Trial) -> TextTable:
    """A row per arm: how many patients it had, and what they showed."""
    view = view_of(trial)
    flow = trial.flow
    counts = {"Randomized" if flow.knows_patients else "Rows kept": flow.allocated}
    if flow.outside.any():
        counts["In the population"] = flow.in_population
    if flow.no_outcome.any():
        counts["No main outcome" if trial.visit else "No outcome"] = flow.no_outcome
    counts["Analysed"] = flow.analysed
    if flow.imputed.any():
        counts["Of these, imputed"] = flow.imputed

    header = ["Arm", *counts, view.observed_heading]
    rows = [
        [trial.arm_labels[arm], *(f"{by_arm[arm]:,}" for by_arm in counts.values()), summary]
        for arm, summary in zip(trial.arm_order, view.observed_cells(), strict=True)
    ]
    return TextTable("Observed outcomes", header, rows, view.observed)


def baseline(trial: Trial, data: pd.DataFrame) -> TextTable:
    """The baseline table, from the ``diagnostics.baseline_table`` of the randomized population."""
    order = list(trial.arm_order)
    compared_arms = arm_headings(trial)[1:]
    rows = []
    for covariate in trial.at_baseline.covariates:
        label = trial.label(covariate.name)
        summary = data[data.covariate == covariate.name]
        for level, unordered in summary.groupby("level", sort=False):
            arms = unordered.iloc[order]
            smds = [number(smd, 2) for smd in arms.smd.iloc[1:]]
            if covariate.levels:
                rows.append([f"{label}: {level}", *_counts_and_shares(arms), *smds])
            else:
                rows.append([label, *_means_and_sds(arms), *smds])
        if summary.missing.any():
            missing = [f"{n:,}" for n in summary.missing.iloc[order]]
            no_smds = ["" for _ in compared_arms]
            rows.append([f"{label}: missing", *missing, *no_smds])

    sizes = [f"{trial.arm_labels[arm]} (n\u00a0=\u00a0{trial.randomized[arm]:,})" for arm in order]
    if len(compared_arms) == 1:
        differences = ["Std. difference"]
    else:
        differences = [f"Std. diff., {arm}" for arm in compared_arms]
    return TextTable("Baseline", ["Mean (SD) or n (%)", *sizes, *differences], rows, data)


def _counts_and_shares(arms: pd.DataFrame) -> list[str]:
    pairs = zip(arms["count"], arms["mean"], strict=True)
    return [f"{n:,.0f} ({percent(share)})" for n, share in pairs]


def _means_and_sds(arms: pd.DataFrame) -> list[str]:
    digits = digits_for(arms.sd.max() / 3)
    pairs = zip(arms["mean"], arms.sd, strict=True)
    return [f"{number(mean, digits)} ({number(sd, digits)})" for mean, sd in pairs]


def missing_covariates(trial: Trial) -> TextTable:
    overall = diagnostics.missing_by_covariate(trial)
    by_arm = diagnostics.missing_by_group(trial, "arm")[shown_arms(trial)]
    data = pd.concat([overall, by_arm.add_prefix("share in ").reset_index(drop=True)], axis=1)
    rows = [
        [trial.label(name), f"{n:,}", *(percent(share, 1) for share in shares)]
        for name, n, *shares in data.itertuples(index=False)
    ]
    header = ["Covariate", "Missing", "Overall", *arm_headings(trial)]
    return TextTable("Missing covariates", header, rows, data)

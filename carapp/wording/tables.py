"""Tables for reading. Each keeps its full-precision data beside the rounded text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from carapp.elements.names import arm_headings, in_arm_order, shown_arms, shown_primaries
from carapp.elements.numbers import ABSENT, digits_for, level_text, number, p_value, percent, plain
from carapp.outcomes import scale_of, view_of
from carcore import Estimate, Results, Table, diagnostics
from carcore.analysis import recommend
from carcore.catalog import ESTIMATORS, MEASURES
from carcore.preparation import Trial


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    data: pd.DataFrame | None = field(default=None, repr=False)
    text_columns: int = 1  # the leading columns that are words; the rest align as numbers
    marked: int | None = None  # a row to emphasise
    keep_with_next: bool = False


def columns(table: Table) -> TextTable:
    rows = []
    for column in table.columns.values():
        codes = [f"{code} = {label}" for code, label in column.value_labels.items()]
        shown = ", ".join(codes[:4]) + ", …" * (len(codes) > 4)
        missing = (
            f"{column.missing.sum():,} ({percent(column.missing.mean())})"
            if column.missing.any()
            else "0"
        )
        rows.append(
            [column.name, column.kind, "; ".join(filter(None, [column.label, shown])), missing]
        )
    return TextTable("Columns", ["Column", "Type", "Labels", "Missing"], rows, text_columns=3)


def _counts(
    trial: Trial, title: str, corner: str, data: pd.DataFrame, names: Sequence[str]
) -> TextTable:
    """``data`` has a column per arm, after any others."""
    others = list(data.columns[: -len(trial.arms)])
    counts = data[[*others, *shown_arms(trial)]].to_numpy()
    rows = [[name, *(f"{n:,}" for n in row)] for name, row in zip(names, counts, strict=True)]
    return TextTable(title, [corner, *others, *arm_headings(trial)], rows, _flat(data))


def flow(trial: Trial) -> TextTable:
    data = diagnostics.consort_flow(trial)
    return _counts(trial, "Patient flow", "Patients", data, list(data.index))


def strata(trial: Trial) -> TextTable:
    data = diagnostics.stratum_counts(trial)
    return _counts(
        trial, "Patients by stratum", "With an outcome, by stratum", data, trial.stratum_labels
    )


def observed(trial: Trial) -> TextTable:
    """A row per arm: how many patients it had, and what they showed."""
    view, flow = view_of(trial), trial.flow
    counts = {"Randomized" if flow.knows_patients else "Rows kept": flow.allocated}
    if flow.outside.any():
        counts["In the population"] = flow.in_population
    if flow.no_outcome.any():
        counts["No main outcome" if trial.visit else "No outcome"] = flow.no_outcome
    counts["Analysed"] = flow.analysed
    if flow.imputed.any():
        counts["Of these, imputed"] = flow.imputed
    rows = [
        [trial.arm_labels[arm], *(f"{each[arm]:,}" for each in counts.values()), cell]
        for arm, cell in zip(trial.arm_order, view.observed_cells(), strict=True)
    ]
    return TextTable(
        "Observed outcomes", ["Arm", *counts, view.observed_heading], rows, view.observed
    )


def baseline(trial: Trial, data: pd.DataFrame) -> TextTable:
    """``data`` is the ``diagnostics.baseline_table`` of the randomized population."""
    order, (_, *others), rows = list(trial.arm_order), arm_headings(trial), []
    for covariate in trial.at_baseline.covariates:
        own, label = data[data.covariate == covariate.name], trial.label(covariate.name)
        for level, unordered in own.groupby("level", sort=False):
            arms = unordered.iloc[order]
            if covariate.levels:
                name = f"{label}: {level}"
                cells = [
                    f"{n:,.0f} ({percent(share)})"
                    for n, share in zip(arms["count"], arms["mean"], strict=True)
                ]
            else:
                name, digits = label, digits_for(arms.sd.max() / 3)
                cells = [
                    f"{number(m, digits)} ({number(s, digits)})"
                    for m, s in zip(arms["mean"], arms.sd, strict=True)
                ]
            rows.append([name, *cells, *(number(smd, 2) for smd in arms.smd.iloc[1:])])
        if own.missing.any():
            missing = (f"{n:,}" for n in own.missing.iloc[order])
            rows.append([f"{label}: missing", *missing, *[""] * len(others)])
    differences = (
        ["Std. difference"] if len(others) == 1 else [f"Std. diff., {arm}" for arm in others]
    )
    sizes = [f"{trial.arm_labels[a]} (n\u00a0=\u00a0{trial.randomized[a]:,})" for a in order]
    return TextTable("Baseline", ["Mean (SD) or n (%)", *sizes, *differences], rows, data)


def missing_covariates(trial: Trial) -> TextTable:
    overall = diagnostics.missing_by_covariate(trial)
    by_arm = diagnostics.missing_by_group(trial, "arm")[shown_arms(trial)]
    data = pd.concat([overall, by_arm.add_prefix("share in ").reset_index(drop=True)], axis=1)
    rows = [
        [trial.label(name), f"{n:,}", *(percent(s, 1) for s in shares)]
        for name, n, *shares in data.itertuples(index=False)
    ]
    header = ["Covariate", "Missing", "Overall", *arm_headings(trial)]
    return TextTable("Missing covariates", header, rows, data)


def primary(results: Results) -> TextTable:
    trial, scale, view = results.trial, scale_of(results), view_of(results.trial)
    several, adjusted = len(trial.arms) > 2, view.words.adjusted

    def mean(value: float) -> str:
        return plain(view.words.factor * value) if scale.null else scale.text(value)

    header = [
        "Arm",
        *[f"{adjusted}: arm", "Control"] * bool(adjusted),
        _interval_header(results, results.measure),
        _se_header(results.measure),
        "df",
        "p",
        *["Holm p"] * several,
    ]
    rows = [
        [
            trial.arm_label(e.arm),
            *[mean(e.arm_mean), mean(e.control_mean)] * bool(adjusted),
            scale.of_estimate(e),
            scale.text(e.se, 1),
            number(e.df, 0).replace("inf", "∞"),
            p_value(e.p_value),
            *[p_value(e.p_holm)] * several,
        ]
        for e in shown_primaries(results)
    ]
    frame = results.to_frame()
    own = frame.endpoint == results.primary.endpoint
    return TextTable("Primary result", header, rows, frame[frame.primary & own])


def other_measures(results: Results) -> TextTable | None:
    """Each by the estimator that is nearest to the primary."""
    trial, rows = results.trial, []
    for panel in panels(trial, results.main):
        if (measure := panel[0].measure) != results.measure:
            wanted = results.primary_estimator, recommend(trial, measure).estimator
            nearest = [e for name in wanted for e in panel if e.estimator == name] or panel[:1]
            each = next((e for e in nearest if e.available), nearest[0])
            scale = scale_of(results, measure)
            view = view_of(trial, measure)
            name = view.say(view.words.axis) if trial.plan.horizon else MEASURES[measure].name
            name += f", {scale.unit}" * bool(scale.unit)
            label = each.label + " (caution)" * (each.status == "caution")
            rows.append(
                [
                    name,
                    trial.arm_label(each.arm),
                    label,
                    scale.of_estimate(each),
                    p_value(each.p_value),
                ]
            )
    header = ["Measure", "Arm", "Estimator", f"Estimate ({level_text(results.plan.level)} CI)", "p"]
    return TextTable("Other measures", header, rows, text_columns=3) if rows else None


def numbered_cautions(estimates: Sequence[Estimate]) -> list[str]:
    """Each distinct note once, with its number in the tables and the estimators that carry it."""
    cautions = []
    for note, index in _note_numbers(estimates).items():
        ids = list(dict.fromkeys(each.estimator for each in estimates if note in each.notes))
        about = ", ".join(ids) if len(ids) <= 6 else f"{len(ids)} estimators"
        cautions.append(f"{index}. {note} ({about})")
    return cautions


def visit_cautions(results: Results) -> list[str]:
    """Those of the plotted mixed model that its primary visit does not share."""
    name, known = (
        diagnostics.visit_estimator(results),
        {note for e in results.main for note in e.notes},
    )
    own = (each for each in results.estimates if each.estimator == name)
    return list(
        dict.fromkeys(
            f'At "{e.visit}": {note}' for e in own for note in e.notes if note not in known
        )
    )


def estimators(results: Results, shown: Sequence[Estimate], among: Sequence[Estimate]) -> TextTable:
    """``shown`` share an arm and a measure; notes are numbered ``among`` all that are listed."""
    first, numbers = shown[0], _note_numbers(among)
    scale = scale_of(results, first.measure)
    has_gain = any(not math.isnan(each.variance_reduction) for each in shown)
    several = len(results.trial.arms) > 2
    header = [
        "Estimator",
        "Id",
        _interval_header(results, first.measure),
        _se_header(first.measure),
        "Holm p" if several else "p",
    ]
    header += [*["Variance cut", "Extra patients"] * has_gain, "Notes"]
    rows = []
    for each in shown:
        gain = [percent(each.variance_reduction), number(each.extra_patients, 0)] * has_gain
        notes = ", ".join(str(numbers[note]) for note in each.notes)
        label = each.label + " (primary)" * each.primary
        rows.append(
            [
                label,
                each.estimator,
                scale.of_estimate(each),
                scale.text(each.se, 1),
                p_value(each.p_holm),
                *gain,
                notes,
            ]
        )
    marked = next((i for i, each in enumerate(shown) if each.primary), None)
    return TextTable(
        f"Estimators: {results.trial.arm_label(first.arm)}",
        header,
        rows,
        text_columns=2,
        marked=marked,
    )


def panels(trial: Trial, estimates: Sequence[Estimate]) -> list[list[Estimate]]:
    """The estimates by arm and measure, the primary measure first."""
    order = [trial.measure, *trial.outcome.measures]
    groups: dict[tuple[str, str], list[Estimate]] = {}
    for each in sorted(in_arm_order(trial, estimates), key=lambda each: order.index(each.measure)):
        groups.setdefault((each.arm, each.measure), []).append(each)
    return list(groups.values())


def simulation(summary: pd.DataFrame) -> TextTable:
    """Monte Carlo errors are in brackets."""
    digits = digits_for(summary.sd.median()) + 1
    names = {
        "bias": "Bias",
        "sd": "SD",
        "se": "Mean SE",
        "rmse": "RMSE",
        "width": "Width",
        "coverage": "Coverage",
        "power": "Power",
    }
    rows = []
    for row in summary.to_dict("records"):
        cells = [
            ABSENT
            if pd.isna(row[key])
            else f"{percent(row[key], 1)} ({number(100 * row[key + '_mcse'], 1)})"
            if key in ("coverage", "power")
            else f"{number(row[key], digits)} ({number(row[key + '_mcse'], digits)})"
            for key in names
        ]
        name = row["estimator"] + f", arm {row['arm']}" * (summary.arm.nunique() > 1)
        name += f", log {MEASURES[row['measure']].name.lower()}" * (row["measure"] != "difference")
        label = (
            ESTIMATORS[row["estimator"]].label
            if row["estimator"] in ESTIMATORS
            else "Each trial's primary"
        )
        rows.append([label, name, *cells, percent(row["available"], 1)])
    return TextTable(
        "Simulation",
        ["Estimator", "Id", *names.values(), "Available"],
        rows,
        summary,
        text_columns=2,
    )


def beside_published(rows: pd.DataFrame) -> TextTable:
    names = {"bias": "Bias", "sd": "SD", "se": "SE", "coverage": "Coverage"}
    cells = [
        [
            row["estimator"],
            *(f"{number(row[key], 2)} / {number(row[key + '_paper'], 2)}" for key in names),
        ]
        for row in rows.to_dict("records")
    ]
    return TextTable("Beside the paper", ["This run / the paper", *names.values()], cells)


def column_name(measure: str) -> str:
    return "Difference" if MEASURES[measure].scale == "identity" else MEASURES[measure].name


def _interval_header(results: Results, measure: str) -> str:
    in_points = scale_of(results, measure).factor == 100
    return f"{column_name(measure)}{', points' * in_points} ({level_text(results.plan.level)} CI)"


def _se_header(measure: str) -> str:
    return "SE of log" if MEASURES[measure].is_ratio else "SE"


def _note_numbers(estimates: Sequence[Estimate]) -> dict[str, int]:
    notes = dict.fromkeys(note for each in estimates for note in each.notes)
    return {note: index for index, note in enumerate(notes, 1)}


def _flat(data: pd.DataFrame) -> pd.DataFrame:
    return data.reset_index(allow_duplicates=True)

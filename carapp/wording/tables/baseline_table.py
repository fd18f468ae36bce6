"""The patients at baseline, as the first table of a paper."""

from dataclasses import dataclass

import pandas as pd

from carapp.elements.names import arm_headings, shown_arms
from carapp.elements.numbers import digits_for, number, percent
from carapp.wording.prose import joined
from carapp.wording.tables.text_table import TextTable
from carapp.wording.trial import missingness
from carcore import conventions, diagnostics
from carcore.preparation import Trial


@dataclass(frozen=True)
class _Row:
    label: str
    cells: list[str]  # each arm's, then the total's; none for the heading of some levels
    smd: str = ""
    is_detail: bool = False


def baseline(trial: Trial) -> TextTable:
    """Each arm and their total, by stratifying factor, covariate and described column."""
    data = diagnostics.baseline_characteristics(trial)
    data = data[data.characteristic.isin(_described(trial))]
    rows: list[_Row] = []
    remarks = []
    for name, summary in data.groupby("characteristic", sort=False):
        label = trial.label(str(name))
        levels = [
            level.set_index("arm").loc[[*shown_arms(trial), ""]]
            for _, level in summary.groupby("level", sort=False)
        ]
        rows += _rows(label, levels)
        if remark := summary.notes.iloc[0]:
            remarks.append(f"{label}: {remark}.")

    sizes = [*trial.randomized[list(trial.arm_order)], trial.randomized.sum()]
    groups = [
        f"{group} (n\u00a0=\u00a0{size:,})"
        for group, size in zip([*arm_headings(trial), "Total"], sizes, strict=True)
    ]
    blank = ["" for _ in groups]
    return TextTable(
        "Baseline",
        ["Characteristic", *groups, "Std. diff."],
        [[row.label, *(row.cells or blank), row.smd] for row in rows],
        data,
        caption=missingness.baseline_heading(trial),
        note=joined([_key(trial, data), *remarks, missingness.baseline(trial, data)]),
        indented=[index for index, row in enumerate(rows) if row.is_detail],
    )


def has_baseline(trial: Trial) -> bool:
    return bool(_described(trial))


def _described(trial: Trial) -> list[str]:
    """The columns of the table. The number of a matched set is no characteristic of a patient."""
    plan = trial.plan
    strata = () if trial.is_matched else plan.strata
    return [*strata, *plan.covariates, *plan.describe]


def _rows(label: str, levels: list[pd.DataFrame]) -> list[_Row]:
    """One characteristic's rows. Each of its ``levels`` has a row for each arm and the total."""
    first = levels[0]
    match first.summary.iloc[0]:
        case "count":
            rows = _level_rows(label, levels)
        case "mean":
            rows = [_Row(f"{label}, mean (SD)", _means(first), _smd(first))]
        case "median":
            rows = [_Row(f"{label}, median (quartiles)", _medians(first), _smd(first))]
        case _:
            rows = [_Row(f"{label}, n recorded", [f"{n:,}" for n in first.n])]
    if first.missing.any():
        rows.append(_Row("Missing, n", [f"{n:,}" for n in first.missing], is_detail=True))
    return rows


def _level_rows(label: str, levels: list[pd.DataFrame]) -> list[_Row]:
    """A yes or no needs one row, and any other category a row for each level."""
    by_name = {level.level.iloc[0]: level for level in levels}
    yeses = [name for name in by_name if conventions.events.is_yes(name)]
    if len(by_name) == 2 and len(yeses) == 1 and any(map(conventions.events.is_no, by_name)):
        (yes,) = yeses
        counted = f"{label} = 1" if yes == "1" else label  # 1 need not mean yes, as for sex
        return [_Row(f"{counted}, n (%)", _counts(by_name[yes]), _smd(by_name[yes]))]
    details = [_Row(name, _counts(level), _smd(level), True) for name, level in by_name.items()]
    return [_Row(f"{label}, n (%)", []), *details]


def _counts(level: pd.DataFrame) -> list[str]:
    pairs = zip(level["count"], level.share, strict=True)
    return [f"{count:,.0f} ({percent(share)})" for count, share in pairs]


def _means(arms: pd.DataFrame) -> list[str]:
    digits = digits_for(arms.sd.max() / 3)
    pairs = zip(arms["mean"], arms.sd, strict=True)
    return [f"{number(mean, digits)} ({number(sd, digits)})" for mean, sd in pairs]


def _medians(arms: pd.DataFrame) -> list[str]:
    quartiles = arms[["median", "p25", "p75"]]
    is_whole = (quartiles.fillna(0) % 1 == 0).all(axis=None)
    digits = 0 if is_whole else digits_for((arms.p75 - arms.p25).max() or arms.sd.max())
    return [
        f"{number(median, digits)} ({number(p25, digits)} to {number(p75, digits)})"
        for median, p25, p75 in quartiles.to_numpy().tolist()
    ]


def _smd(arms: pd.DataFrame) -> str:
    """The standardised difference from control; of several arms, the one furthest from zero."""
    smds = arms.smd.iloc[1:-1]
    return number(max(smds.dropna(), key=abs, default=float("nan")), 2)


def _key(trial: Trial, data: pd.DataFrame) -> str:
    which = "the largest difference of an arm" if len(trial.arms) > 2 else "the difference"
    sentences = [f"Std. diff.: {which} from control, in standard deviations."]
    if data.missing[data.summary == "count"].any():
        sentences.append("Percentages are of those with a value.")
    return joined(sentences)

"""The patients at baseline, as the first table of a paper describes them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from carcore.diagnostics.patients import standardised_difference
from carcore.errors import counted
from carcore.estimation.batch import Array
from carcore.preparation import Trial, is_categorical
from carcore.preparation.roles.covariates import described_levels
from carcore.preparation.roles.shown_levels import level_words, shown_levels
from carcore.table import Column

_SKEWED = 1.0  # a coefficient of skewness beyond this calls for the median and quartiles
_MOST_CODES = 5  # so few whole numbers are counted, since they are often codes or grades
_MOST_LEVELS = 20  # more are only counted, which also keeps ids and free text out of a report
_COLUMNS = [
    "characteristic", "summary", "level", "arm", "n", "missing", "count", "share", "mean", "sd",
    "median", "p25", "p75", "smd", "notes",
]  # fmt: skip

Row = dict[str, Any]


def baseline_characteristics(trial: Trial) -> pd.DataFrame:
    """Describe the population's stratifying factors, covariates and ``describe`` columns.

    Everyone in the population counts, with or without an outcome.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    A row per characteristic, level and arm, and after the arms one for all together:

    characteristic : the column
    summary : ``count`` for a factor, a category, two values or up to five whole ones;
        ``median`` for numbers whose skewness over all arms is beyond 1; else ``mean``; and
        ``none`` for dates and for over 20 categories
    level : in the words of ``value_labels``; empty for numbers
    arm : its name; empty for all arms together
    n, missing : the patients with a value, and those without
    count, share : those at the level, and their share of n
    mean, sd, median, p25, p75 : of numbers
    smd : the mean or share less control's, over the root mean of the two variances
    notes : why there is no summary, or what was left out of it
    """
    plan = trial.plan
    who = trial.at_baseline.positions
    arm = trial.at_baseline.arm
    groups = {name: arm == index for index, name in enumerate(trial.arms)}
    groups[""] = np.ones(len(arm), bool)
    rows = []
    for name in dict.fromkeys([*plan.strata, *plan.covariates, *plan.describe]):
        column = trial.patients.gather(name).column.take(who)
        rows += [
            {"characteristic": name, "level": "", "notes": ""} | row
            for row in _describe(trial, column, groups)
        ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _describe(trial: Trial, column: Column, groups: Mapping[str, Array]) -> Iterator[Row]:
    if column.kind == "date":
        yield from _undescribed(column, groups, "dates, not summarised")
    elif _is_counted(trial, column):
        yield from _counts(trial, column, groups)
    else:
        yield from _numbers(column, groups)


def _is_counted(trial: Trial, column: Column) -> bool:
    plan = trial.plan
    if column.name in plan.strata or is_categorical(column, plan.categorical, plan.numeric):
        return True
    if column.kind == "empty" or column.series.nunique() > _MOST_LEVELS:
        return False
    names = column.levels.names
    words = level_words(trial.patients.rows, column.name, plan)
    is_coded = len(names) <= _MOST_CODES and not (column.numbers % 1 > 0).any()
    return len(names) <= 2 or is_coded or all(name in words for name in names)


def _counts(trial: Trial, column: Column, groups: Mapping[str, Array]) -> Iterator[Row]:
    levels = described_levels(column, trial.plan)
    if not 0 < len(levels.names) <= _MOST_LEVELS:
        yield from _undescribed(
            column, groups, f"{counted(len(levels.names), 'level')}, not listed"
        )
        return
    levels = shown_levels(levels, trial.patients.rows, column.name, trial.plan)
    sizes = _sizes(levels.codes >= 0, groups)
    n = np.array([size["n"] or np.nan for size in sizes])
    for code, level in enumerate(levels.names):
        counts = np.array([(levels.codes[who] == code).sum() for who in groups.values()])
        shares = counts / n
        smds = _smds(shares, shares * (1 - shares))
        for size, count, share, smd in zip(sizes, counts, shares, smds, strict=True):
            at_level = {"level": level, "count": count, "share": share, "smd": smd}
            yield size | {"summary": "count"} | at_level


def _numbers(column: Column, groups: Mapping[str, Array]) -> Iterator[Row]:
    numbers = pd.Series(np.where(np.abs(column.numbers) < 1e100, column.numbers, np.nan))
    skewness: Any = numbers.skew()
    shared = {"summary": "median" if abs(skewness) > _SKEWED else "mean"}
    if unread := int((numbers.isna() & ~column.missing).sum()):
        shared["notes"] = f"{counted(unread, 'value')} not read as a number, counted as missing"

    by_group = [numbers[who] for who in groups.values()]
    means = np.array([values.mean() for values in by_group])
    sds = np.array([values.std() for values in by_group])
    sizes = _sizes(numbers.notna().to_numpy(), groups)
    for size, values, mean, sd, smd in zip(
        sizes, by_group, means, sds, _smds(means, sds**2), strict=True
    ):
        p25, median, p75 = values.quantile([0.25, 0.5, 0.75])
        quartiles = {"median": median, "p25": p25, "p75": p75}
        yield size | shared | quartiles | {"mean": mean, "sd": sd, "smd": smd}


def _undescribed(column: Column, groups: Mapping[str, Array], why: str) -> list[Row]:
    return [size | {"summary": "none", "notes": why} for size in _sizes(~column.missing, groups)]


def _sizes(known: Array, groups: Mapping[str, Array]) -> list[Row]:
    return [
        {"arm": arm, "n": int(known[who].sum()), "missing": int((~known[who]).sum())}
        for arm, who in groups.items()
    ]


def _smds(means: Array, variances: Array) -> Array:
    """Each arm's standardised difference, and NaN for the last group, which is all of them."""
    return np.append(standardised_difference(means[:-1], variances[:-1]), np.nan)

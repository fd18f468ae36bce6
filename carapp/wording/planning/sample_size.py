"""A sample size in words: the answer, its tables, and the paragraph for a protocol."""

import math

import pandas as pd

from carapp.elements.numbers import ABSENT, number, percent
from carapp.wording.tables import TextTable
from carcore import __version__
from carcore.errors import counted
from carcore.planning import Assumptions, if_r2_is_lower, power_at

METHOD_NAMES = {
    "unadjusted": "No adjustment",
    "complete_cases": "Complete cases",
    "complete_covariates": "Complete covariates",
    "adjusted": "Missing indicators",
}
_TESTS = {
    "continuous": "the noncentral t distribution",
    "binary": "the normal approximation to the risk difference",
    "time_to_event": "Schoenfeld's formula under proportional hazards",
}


def method_names(given: Assumptions) -> dict[str, str]:
    """Without gaps the three ways of handling them are one, and without covariates so are all."""
    if given.with_gaps:
        return METHOD_NAMES
    return {"unadjusted": METHOD_NAMES["unadjusted"]} | (
        {"adjusted": "Adjusted"} if given.covariates else {}
    )


def answer(given: Assumptions, table: pd.DataFrame, target: float | None) -> str:
    """``target`` is the power that ``table`` was solved for, or None if it was for a given n."""
    rows = table.set_index("method")
    n, plain = rows.n["adjusted"], rows.n["unadjusted"]
    aim = " to show non-inferiority" * (given.margin is not None)
    if target is None:
        power, without = rows.power["adjusted"], rows.power["unadjusted"]
        if math.isnan(power):
            return f"{n:,} patients are too few for this analysis. Plan for more."
        return f"With {n:,} patients the power{aim} is {percent(power)}" + (
            f" with adjustment, and {percent(without)} without." if given.covariates else "."
        )
    lead = f"Randomize {n:,} patients for {_stated(target)} power{aim}"
    if not given.covariates:
        return f"{lead}."
    if n >= plain:
        return f"{lead} with adjustment. It saves nothing here: {plain:,} would do without it."
    saved = f"{plain - n:,} fewer ({percent(1 - n / plain)})"
    return f"{lead} with adjustment: {saved} than the {plain:,} needed without it."


def price_of_dropping(given: Assumptions, table: pd.DataFrame, target: float | None) -> str:
    if not given.with_gaps:
        return ""
    cases = _row(table, "complete_cases")
    lead = f"Analysing only complete cases would drop {percent(1 - given.complete_cases)} of those"
    lead += " with an outcome"
    if pd.isna(cases.power):
        return f"{lead}, and leave too few."
    if target is None:
        return f"{lead}, and have {percent(cases.power)} power."
    return f"{lead}, and need {int(cases.n):,} patients."


def methods_table(given: Assumptions, table: pd.DataFrame) -> TextTable:
    names = method_names(given)
    data = table[table.method.isin(names)]
    headings = {"n": "Patients", "n_treated": "Treated", "n_control": "Control"}
    counts = [column for column in headings if column in data]
    rows = [
        [
            names[row["method"]],
            *(ABSENT if pd.isna(row[column]) else f"{row[column]:,}" for column in counts),
            percent(row["power"], 1),
        ]
        for row in data.to_dict("records")
    ]
    header = ["Analysis", *(headings[column] for column in counts), "Power"]
    return TextTable("Sample size", header, rows, data, marked=len(rows) - 1)


def lower_r2_table(given: Assumptions, n: int, target: float) -> TextTable:
    data = if_r2_is_lower(given, n, target)
    rows = [
        [number(r2, 3), percent(power, 1), f"{needed:,}"]
        for r2, power, needed in data.itertuples(index=False)
    ]
    header = ["R²", f"Power with {n:,} patients", f"Patients for {_stated(target)} power"]
    return TextTable("If R² is lower", header, rows, data, marked=0)


def protocol(given: Assumptions, table: pd.DataFrame) -> str:
    """Empty if the patients are too few for the adjusted analysis."""
    row = _row(table, "adjusted")
    if pd.isna(row.power):
        return ""
    n = int(row.n)
    allocation = f"randomized {given.ratio[1]}:{given.ratio[0]} to treatment and control"
    if "n_treated" in row:
        allocation += f" ({int(row.n_treated):,} and {int(row.n_control):,})"
    level = (
        f"a two-sided test at the {_stated(given.alpha)} level"
        if given.margin is None
        else f"a one-sided test at the {_stated(given.alpha / 2)} level"
    )
    allowance = ", allowing for the estimation of slopes" * bool(given.covariates)
    sentences = [
        f"A total of {n:,} patients, {allocation}, gives {percent(row.power, 1)} power "
        f"{_aim(given)}, in {level}.",
        _spread(given),
        f"It allows for {_stated(given.dropout)} of patients to be lost to the analysis at random."
        if given.dropout
        else "It assumes that every patient can be analysed.",
        *_adjustment(given, n),
        f"The calculation used {_TESTS[given.outcome_type]}{allowance} (CAR Adjust {__version__}).",
    ]
    return " ".join(sentences)


def _row(table: pd.DataFrame, method: str) -> pd.Series:
    return table[table.method == method].iloc[0]


def _aim(given: Assumptions) -> str:
    if given.hazard_ratio:
        measure, truth = "marginal hazard ratio", _plain(given.hazard_ratio)
    elif given.control_risk:
        measure, truth = "risk difference", _points(given.effect or 0)
    else:
        measure, truth = "difference in means", _plain(given.effect or 0)
    if given.margin is None:
        return f"to detect a {measure} of {truth}"
    margin = _points(given.margin) if given.control_risk else _plain(given.margin)
    better = f" ({given.benefit} is better)" * bool(given.benefit and not given.hazard_ratio)
    return (
        f"to show non-inferiority with a margin of {margin}{better}, if the true {measure} is "
        f"{truth}"
    )


def _spread(given: Assumptions) -> str:
    if given.sd:
        return (
            f"This assumes a standard deviation of {_plain(given.sd)} within arms and any strata."
        )
    if given.control_risk:
        return (
            f"This assumes risks of {_stated(given.control_risk + (given.effect or 0))} with "
            f"treatment and {_stated(given.control_risk)} with control."
        )
    return f"This assumes that {_stated(given.event_share or 0)} of those analysed have an event."


def _adjustment(given: Assumptions, n: int) -> list[str]:
    if not given.covariates:
        return ["The analysis will not adjust for covariates."]
    variance = "the log-rank score's variance" if given.hazard_ratio else "the outcome's variance"
    sentences = [
        f"The analysis will adjust for {counted(given.covariates, 'baseline covariate term')}, "
        f"assumed to explain {_stated(given.r2)} of {variance} within arms."
    ]
    if gaps := given.with_gaps:
        if gaps == 1:
            which = "It is" if given.covariates == 1 else "One of them is"
        else:
            which = "Each is" if gaps == given.covariates else f"Each of {gaps} of them is"
        others = f"; those without gaps explain {_stated(round(given.r2_without_gaps, 3))} alone"
        sentences += [
            f"{which} assumed to be missing completely at random for {_stated(given.missing)} of "
            f"patients{others * (gaps < given.covariates)}.",
            "Those patients will be kept by the missing indicator method, which leaves "
            f"{percent(given.r2_with_indicators)} explained.",
        ]
    plain = percent(float(power_at(given, n, "unadjusted")), 1)
    return [*sentences, f"Without adjustment the power would be {plain}."]


def _plain(value: float) -> str:
    return f"{value:z,.6g}".replace("-", "−")


def _points(difference: float) -> str:
    text = _plain(100 * difference)
    return f"{text} percentage point" + "s" * (text.lstrip("−") != "1")


def _stated(share: float) -> str:
    """As it was typed, where ``percent`` would round."""
    return f"{100 * share:.6g}%"

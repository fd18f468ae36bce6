"""A sample size in words: the answer, its tables, and the paragraph for a protocol.

``table`` has a row for each method of analysis, as ``carcore.planning.sample_size`` gives it.
``target`` is the power that it was solved for, or None if the number of patients was given.
"""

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
    """The names of the methods that differ under these assumptions.

    Without gaps the three ways of handling them are one, and without covariates so are all four.
    """
    if given.with_gaps:
        return METHOD_NAMES
    names = {"unadjusted": METHOD_NAMES["unadjusted"]}
    if given.covariates:
        names["adjusted"] = "Adjusted"
    return names


def answer(given: Assumptions, table: pd.DataFrame, target: float | None) -> str:
    """The patients needed, or the power of those given, with and without adjustment."""
    rows = table.set_index("method")
    n = rows.n["adjusted"]
    aim = "" if given.margin is None else " to show non-inferiority"
    if target is None:
        power = rows.power["adjusted"]
        if math.isnan(power):
            return f"{n:,} patients are too few for this analysis. Plan for more."
        lead = f"With {n:,} patients the power{aim} is {percent(power)}"
        if not given.covariates:
            return f"{lead}."
        return f"{lead} with adjustment, and {percent(rows.power['unadjusted'])} without."

    lead = f"Randomize {n:,} patients for {_stated(target)} power{aim}"
    if not given.covariates:
        return f"{lead}."
    unadjusted = rows.n["unadjusted"]
    if n >= unadjusted:
        return f"{lead} with adjustment. It saves nothing here: {unadjusted:,} would do without it."
    saved = f"{unadjusted - n:,} fewer ({percent(1 - n / unadjusted)})"
    return f"{lead} with adjustment: {saved} than the {unadjusted:,} needed without it."


def price_of_dropping(given: Assumptions, table: pd.DataFrame, target: float | None) -> str:
    """What a complete-case analysis would cost. It is empty if no covariate has gaps."""
    if not given.with_gaps:
        return ""
    cases = _row(table, "complete_cases")
    dropped = percent(1 - given.complete_cases)
    lead = f"Analysing only complete cases would drop {dropped} of those with an outcome"
    if pd.isna(cases.power):
        return f"{lead}, and leave too few."
    if target is None:
        return f"{lead}, and have {percent(cases.power)} power."
    return f"{lead}, and need {int(cases.n):,} patients."


def benefit_against_margin(given: Assumptions) -> str:
    """A note if ``analyze`` would refuse this benefit with this margin of a hazard ratio."""
    if not (given.hazard_ratio and given.margin and given.benefit):
        return ""
    if given.margin > 1:
        time, benefit, other_side = "longer", "higher", "below"
    else:
        time, benefit, other_side = "shorter", "lower", "above"
    if given.benefit == benefit:
        return ""
    return (
        f"A margin of {_plain(given.margin)} means that a {time} time to the event is better, and "
        f'was used so. Benefit describes the time, so that is "{benefit}", not "{given.benefit}". '
        f"If you meant the opposite, give a margin {other_side} 1."
    )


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
    """What happens to the power and the size if the covariates explain less than is assumed."""
    data = if_r2_is_lower(given, n, target)
    rows = [
        [number(r2, 3), percent(power, 1), f"{needed:,}"]
        for r2, power, needed in data.itertuples(index=False)
    ]
    header = ["R²", f"Power with {n:,} patients", f"Patients for {_stated(target)} power"]
    return TextTable("If R² is lower", header, rows, data, marked=0)


def protocol(given: Assumptions, table: pd.DataFrame) -> str:
    """A paragraph for a protocol, or none if the patients are too few for adjustment."""
    row = _row(table, "adjusted")
    if pd.isna(row.power):
        return ""
    n = int(row.n)
    allocation = f"randomized {given.ratio[1]}:{given.ratio[0]} to treatment and control"
    if "n_treated" in row:
        allocation += f" ({int(row.n_treated):,} and {int(row.n_control):,})"
    calculation = _TESTS[given.outcome_type]
    if given.covariates:
        calculation += ", allowing for the estimation of slopes"
    sentences = [
        f"A total of {n:,} patients, {allocation}, gives {percent(row.power, 1)} power "
        f"{_aim(given)}, in {_test(given)}.",
        _assumed_outcome(given),
        _assumed_dropout(given),
        *_adjustment(given, n),
        f"The calculation used {calculation} (CAR Adjust {__version__}).",
    ]
    return " ".join(sentences)


def _row(table: pd.DataFrame, method: str) -> pd.Series:
    return table[table.method == method].iloc[0]


def _aim(given: Assumptions) -> str:
    """What the trial is to show, as in "90% power ..."."""
    if given.hazard_ratio:
        measure = "marginal hazard ratio"
        truth = _plain(given.hazard_ratio)
    elif given.control_risk:
        measure = "risk difference"
        truth = _points(given.effect or 0)
    else:
        measure = "difference in means"
        truth = _plain(given.effect or 0)
    if given.margin is None:
        return f"to detect a {measure} of {truth}"
    margin = _points(given.margin) if given.control_risk else _plain(given.margin)
    if given.benefit and not given.hazard_ratio:
        margin += f" ({given.benefit} is better)"
    return f"to show non-inferiority with a margin of {margin}, if the true {measure} is {truth}"


def _test(given: Assumptions) -> str:
    if given.margin is None:
        return f"a two-sided test at the {_stated(given.alpha)} level"
    return f"a one-sided test at the {_stated(given.alpha / 2)} level"


def _assumed_dropout(given: Assumptions) -> str:
    if not given.dropout:
        return "It assumes that every patient can be analysed."
    return (
        f"It allows for {_stated(given.dropout)} of patients to be lost to the analysis at random."
    )


def _assumed_outcome(given: Assumptions) -> str:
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
    if given.with_gaps:
        sentences.append(_assumed_gaps(given))
        sentences.append(
            "Those patients will be kept by the missing indicator method, which leaves "
            f"{percent(given.r2_with_indicators)} explained."
        )
    unadjusted_power = float(power_at(given, n, "unadjusted"))
    sentences.append(f"Without adjustment the power would be {percent(unadjusted_power, 1)}.")
    return sentences


def _assumed_gaps(given: Assumptions) -> str:
    incomplete = given.with_gaps
    if incomplete == 1:
        which = "It" if given.covariates == 1 else "One of them"
    else:
        which = "Each" if incomplete == given.covariates else f"Each of {incomplete} of them"
    text = (
        f"{which} is assumed to be missing completely at random for {_stated(given.missing)} of "
        "patients"
    )
    if incomplete < given.covariates:
        text += f"; those without gaps explain {_stated(round(given.r2_without_gaps, 3))} alone"
    return f"{text}."


def _plain(value: float) -> str:
    return f"{value:z,.6g}".replace("-", "−")


def _points(difference: float) -> str:
    text = _plain(100 * difference)
    unit = "percentage point" if text.lstrip("−") == "1" else "percentage points"
    return f"{text} {unit}"


def _stated(share: float) -> str:
    """A share as the percentage that the user typed, which ``percent`` would round."""
    return f"{100 * share:.6g}%"

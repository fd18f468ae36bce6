"""A sample size in words: the answer, its tables, and the paragraph for a protocol.

``table`` has a row for each method of analysis, as ``carcore.planning.sample_size`` gives it.
``target`` is the power that it was solved for, or None if the number of patients was given.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from carapp.elements.numbers import ABSENT, number, percent
from carapp.wording.planning import assumed
from carapp.wording.planning.assumed import plain, stated
from carapp.wording.prose import joined
from carapp.wording.tables import TextTable
from carcore import __version__
from carcore.planning import Assumptions, events_per_patient, if_r2_is_lower

METHOD_NAMES = {
    "unadjusted": "No adjustment",
    "complete_cases": "Complete cases",
    "complete_covariates": "Complete covariates",
    "adjusted": "Missing indicators",
}
_COUNT_HEADINGS = {
    "n": "Patients",
    "n_treated": "Treated",
    "n_control": "Control",
    "clusters": "Clusters",
    "events": "Events",
    "schoenfeld_events": "Schoenfeld",
}
_FEW_EVENTS = 10  # expected in an arm
_FEW_CLUSTERS = 12  # in a comparison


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
    if given.treated_arms > 1:
        aim += " (in each comparison)"
    if target is None:
        power = rows.power["adjusted"]
        if math.isnan(power):
            return f"{n:,} patients are too few for this analysis. Plan for more."
        lead = f"With {n:,} patients the power{aim} is {percent(power)}"
        if not given.covariates:
            return f"{lead}."
        if not given.r2:
            return f"{lead}, counting on no gain from adjustment."
        return f"{lead} with adjustment, and {percent(rows.power['unadjusted'])} without."

    who = f"{n:,} patients"
    if given.cluster_size:
        who = f"{_clusters(given, rows.loc['adjusted']):,.0f} clusters, with {who},"
    lead = f"Randomize {who} for {stated(target)} power{aim}"
    if not given.covariates:
        return f"{lead}."
    unadjusted = rows.n["unadjusted"]
    if not given.r2:
        return f"{lead}, counting on no gain from adjustment."
    if n >= unadjusted:
        return (
            f"{lead} with adjustment. It saves nothing here: {unadjusted:,} patients would do "
            "without it."
        )
    fewer = "fewer patients" if given.cluster_size else "fewer"
    saved = f"{unadjusted - n:,} {fewer} ({percent(1 - n / unadjusted)})"
    same_icc = " at the same ICC" if given.cluster_size else ""
    return f"{lead} with adjustment: {saved} than the {unadjusted:,} needed without it{same_icc}."


def events(given: Assumptions, table: pd.DataFrame) -> str:
    """The events to expect, beside Schoenfeld's count. It is empty if the outcome has none."""
    row = _row(table, "adjusted")
    if "events" not in row or pd.isna(row.power):
        return ""
    where = " in each comparison" if given.treated_arms > 1 else ""
    text = f"The expected number of events is {int(row.events):,}{where}"
    if "schoenfeld_events" not in row:
        return f"{text}."
    plain_count = int(_row(table, "unadjusted").schoenfeld_events)
    text += f"; Schoenfeld's formula gives {plain_count:,}"
    if given.r2:
        text += f" without adjustment, and {int(row.schoenfeld_events):,} with it"
    return f"{text}."


def cautions(given: Assumptions, table: pd.DataFrame) -> list[str]:
    """Where the formulas are least to be trusted, or the assumptions do not fit together."""
    row = _row(table, "adjusted")
    if pd.isna(row.power):
        return []
    compared = given.compared_share * int(row.n)
    found = []
    if _fewest_events(given, compared) < _FEW_EVENTS:
        what = "events, or patients without one," if given.control_risk else "events"
        found.append(
            f"Fewer than {_FEW_EVENTS} {what} are expected in an arm. The true power can then be "
            "several points from this, so leave room."
        )
    if given.cluster_size and compared / given.cluster_size < _FEW_CLUSTERS:
        found.append(
            f"With fewer than {_FEW_CLUSTERS} clusters in a comparison, a few of them decide the "
            "result, and the true power can be several points from this."
        )
    if given.control_rate and given.r2 > (ceiling := _overdispersed_share(given)):
        found.append(
            f"With this rate and dispersion, covariates can explain at most {percent(ceiling)} of "
            "the variance, since the rest is Poisson noise. Lower R²."
        )
    return found


def _fewest_events(given: Assumptions, compared: float) -> float:
    """The events expected in the arm that has fewest, or infinity if the outcome has none."""
    per_patient = events_per_patient(given)
    if given.control_risk:
        risks = given.control_risk + np.array([0, given.effect])
        per_patient = np.minimum(risks, 1 - risks)
    if per_patient is None:
        return math.inf
    analysed = compared * (1 - given.dropout) * np.array(given.ratio) / sum(given.ratio)
    return float(np.min(analysed * per_patient))


def _overdispersed_share(given: Assumptions) -> float:
    """k m / (1 + k m), in the arm where it is larger."""
    mean_counts = events_per_patient(given)
    assert mean_counts is not None and given.dispersion is not None
    extra = given.dispersion * float(mean_counts.max())
    return extra / (1 + extra)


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
        f"A margin of {plain(given.margin)} means that a {time} time to the event is better, and "
        f'was used so. Benefit describes the time, so that is "{benefit}", not "{given.benefit}". '
        f"If you meant the opposite, give a margin {other_side} 1."
    )


def methods_table(given: Assumptions, table: pd.DataFrame) -> TextTable:
    names = method_names(given)
    data = table[table.method.isin(names)]
    shown = data.assign(clusters=_clusters(given, data)) if "clusters_control" in data else data
    headings = {column: text for column, text in _COUNT_HEADINGS.items() if column in shown}
    if given.treated_arms > 1 and "n_treated" in headings:
        headings["n_treated"] = "Each treated"
    rows = [
        [
            names[row["method"]],
            *(ABSENT if pd.isna(row[column]) else f"{row[column]:,}" for column in headings),
            percent(row["power"], 1),
        ]
        for row in shown.to_dict("records")
    ]
    header = ["Analysis", *headings.values(), "Power"]
    return TextTable("Sample size", header, rows, data, marked=len(rows) - 1)


def table_notes(given: Assumptions, table: pd.DataFrame) -> str:
    """What the rows and columns of ``methods_table`` mean, where their names do not say."""
    notes = []
    if given.with_gaps:
        notes.append(
            "Complete cases drops the patients with a gap. Complete covariates drops the "
            "covariates with one. Missing indicators keep both."
        )
    if "events" in table:
        where = ", in one comparison" if given.treated_arms > 1 else ""
        notes.append(f"Events are those expected among the analysed patients{where}.")
    if "schoenfeld_events" in table:
        scaled = ", times 1 − R²" if given.r2 else ""
        notes.append(f"Schoenfeld is the count of events by his formula{scaled}.")
    if given.cluster_size and given.r2:
        notes.append(
            "Every row takes the same intracluster correlation. Without adjustment it is often "
            "higher, and more patients are then needed than that row says."
        )
    return joined(notes)


def _clusters(given: Assumptions, sizes: Any) -> Any:
    """The clusters in all arms, for a row of the table or for all of them."""
    return sizes.clusters_control + given.treated_arms * sizes.clusters_treated


def lower_r2_table(given: Assumptions, n: int, target: float) -> TextTable:
    """What happens to the power and the size if the covariates explain less than is assumed."""
    data = if_r2_is_lower(given, n, target)
    rows = [
        [number(r2, 3), percent(power, 1), f"{needed:,}"]
        for r2, power, needed in data.itertuples(index=False)
    ]
    note = "These still adjust, which costs a few patients if the covariates explain nothing."
    header = ["R²", f"Power with {n:,} patients", f"Patients for {stated(target)} power"]
    return TextTable("If R² is lower", header, rows, data, marked=0, note=note)


def protocol(given: Assumptions, table: pd.DataFrame) -> str:
    """A paragraph for a protocol, or none if the patients are too few for adjustment."""
    row = _row(table, "adjusted")
    if pd.isna(row.power):
        return ""
    n = int(row.n)
    sentences = [
        f"A total of {n:,} patients, {_allocation(given, row)}, gives {percent(row.power, 1)} "
        f"power {assumed.aim(given)}, in {assumed.test(given)}.",
        assumed.several_arms(given),
        assumed.outcome(given),
        *assumed.losses(given),
        assumed.clusters(given),
        events(given, table),
        *assumed.adjustment(given, n),
        f"The calculation used {assumed.calculation(given)} (CAR Adjust {__version__}).",
    ]
    return joined(sentences)


def _allocation(given: Assumptions, row: pd.Series) -> str:
    """How the patients of one row are randomized, with the arms' sizes if it has them."""
    control, treated = given.ratio
    k = given.treated_arms
    ratio = ":".join(map(str, [*[treated] * k, control]))
    arms = "treatment and control" if k == 1 else f"{k} treatments and control"
    text = f"randomized {ratio} to {arms}"
    if given.cluster_size:
        text = f"in clusters {text}"
    if "n_treated" not in row:
        return text
    to_treatment, to_control = f"{int(row.n_treated):,}", f"{int(row.n_control):,}"
    if given.cluster_size:
        to_treatment = f"{int(row.clusters_treated):,}"
        to_control = f"{int(row.clusters_control):,} clusters"
    if k == 1:
        return f"{text} ({to_treatment} and {to_control})"
    return f"{text} ({to_control} to control and {to_treatment} to each treatment)"


def _row(table: pd.DataFrame, method: str) -> pd.Series:
    return table[table.method == method].iloc[0]

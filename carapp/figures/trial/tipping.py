"""The primary result under other values of the missing outcomes."""

import math

import pandas as pd

from carapp.elements.chart import Axis, Band, Boxes, Chart, Line, Mark, Rule, Words
from carapp.elements.names import arm_name
from carapp.elements.numbers import level_text
from carapp.elements.style import BLUE, GREY, VERMILION
from carapp.outcomes import scale_of, view_of
from carapp.wording.results import tipping
from carapp.wording.tables import column_name
from carcore import Results, diagnostics
from carcore.preparation import Trial

# Where an interval lies against the null or the margin, by the grid's ``side``.
_SIDES = {-1: ("below", BLUE), 0: ("includes", GREY), 1: ("above", VERMILION)}


def tipping_plots(results: Results) -> list[Chart]:
    """Return a curve for each comparison and each of its arms with missing outcomes.

    Where the missing outcomes are events, return a grid for each comparison.
    """
    points = tipping.points(results)
    counts_events = bool(points) and "events" in points[0]
    if not counts_events:
        return [_curve(results, point) for point in points]
    points_by_arm: dict[str, list[tipping.Point]] = {}
    for point in points:
        points_by_arm.setdefault(point["arm"], []).append(point)
    return [_grid(results, arm, arm_points) for arm, arm_points in points_by_arm.items()]


def _curve(results: Results, point: tipping.Point) -> Chart:
    curve = diagnostics.tipping_curve(results, point["arm"], point["shifted_arm"])
    marks: list[Mark] = [
        Band(curve["shift"], curve.ci_low, curve.ci_high),
        Line(curve["shift"], curve.estimate),
        Rule(results.trial.boundary, vertical=False, name="Margin" if results.plan.margin else ""),
        Rule(0, name="As analysed", dashed=True),
    ]
    if not math.isnan(point["shift"]):
        marks.append(Rule(point["shift"], colour=VERMILION, name="Tipping point", dashed=True))
    return Chart(
        marks,
        Axis(_shift_title(results, point)),
        Axis(
            f"{column_name(results.trial, results.measure)} ({level_text(results.plan.level)} CI)"
        ),
        height=14,
        description=tipping.sentence(results, point),
    )


def _shift_title(results: Results, point: tipping.Point) -> str:
    trial = results.trial
    title = f"Shift in the unobserved outcomes on {arm_name(trial, point['shifted_arm'])}"
    unit = "log scale" if results.plan.transform else view_of(trial).unit
    if unit:
        title += f", {unit}"
    if len(results.primaries) > 1 and point["shifted_arm"] != point["arm"]:
        title += f" (compared with {arm_name(trial, point['arm'])})"
    return title


def _grid(results: Results, arm: str, points: list[tipping.Point]) -> Chart:
    """Return a cell for each pair of counts of events among the missing, on arm and on control."""
    trial = results.trial
    scale = scale_of(results)
    boundary = view_of(trial).boundary_word
    grid = diagnostics.tipping_grid(results, arm)
    columns = grid.events_arm.rank(method="dense") - 1
    rows = grid.events_control.rank(method="dense") - 1

    marks: list[Mark] = []
    for side, (where, colour) in _SIDES.items():
        on_side = grid.side == side
        cells = [
            (x - 0.48, x + 0.48, y - 0.46, y + 0.46)
            for x, y in zip(columns[on_side], rows[on_side], strict=True)
        ]
        if cells:
            opacity = 0.12 if side == 0 else 0.4
            name = f"Interval {where} {boundary}"
            marks.append(Boxes(cells, colour, name, opacity, outline=False))
    estimates = grid.estimate.where(grid.side.notna())
    for x, y, estimate in zip(columns, rows, estimates, strict=True):
        marks.append(Words(x, y, [scale.text(estimate)]))

    return Chart(
        marks,
        _events_axis(trial, arm, grid.events_arm),
        _events_axis(trial, trial.arms[0], grid.events_control),
        height=max(7 + 1.4 * (rows.max() + 1), 11),
        description=_grid_description(results, points, scale.unit),
    )


def _events_axis(trial: Trial, arm: str, events: pd.Series) -> Axis:
    counts = sorted(set(events))
    title = f"Events among the {counts[-1]:,} missing on {arm_name(trial, arm)}"
    ticks = [(place, f"{count:,}") for place, count in enumerate(counts)]
    return Axis(title, (-0.5, len(counts) - 0.5), ticks, line=False)


def _grid_description(results: Results, points: list[tipping.Point], unit: str) -> str:
    sentences = list(dict.fromkeys(tipping.sentence(results, point) for point in points))
    if caveat := tipping.evenly(results, points[0]):
        sentences.append(caveat)
    in_unit = f", in {unit}," if unit else ""
    sentences.append(f"Each cell is the primary estimate{in_unit} refitted with those events.")
    return " ".join(sentences)

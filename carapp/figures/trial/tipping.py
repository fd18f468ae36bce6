"""The primary result under other values of the missing outcomes."""

import math

from carapp.elements.chart import Axis, Band, Boxes, Chart, Line, Mark, Rule, Words
from carapp.elements.names import arm_name
from carapp.elements.numbers import level_text
from carapp.elements.style import BLUE, GREY, VERMILION
from carapp.outcomes import scale_of, view_of
from carapp.wording.results import tipping
from carapp.wording.tables import column_name
from carcore import Results, diagnostics


def tipping_plots(results: Results) -> list[Chart]:
    """A curve per comparison and arm with missing outcomes; for events, a grid per comparison."""
    points = tipping.points(results)
    if not (points and "events" in points[0]):
        return [_curve(results, point) for point in points]
    return [
        _grid(results, arm, [point for point in points if point["arm"] == arm])
        for arm in dict.fromkeys(point["arm"] for point in points)
    ]


def _curve(results: Results, point: tipping.Point) -> Chart:
    view = view_of(results.trial)
    unit = "log scale" if results.plan.transform else view.unit
    curve = diagnostics.tipping_curve(results, point["arm"], point["shifted_arm"])
    marks: list[Mark] = [
        Band(curve["shift"], curve.ci_low, curve.ci_high),
        Line(curve["shift"], curve.estimate),
        Rule(results.trial.boundary, vertical=False, name="Margin" * bool(results.plan.margin)),
        Rule(0, name="As analysed", dashed=True),
    ]
    if not math.isnan(point["shift"]):
        marks.append(Rule(point["shift"], True, VERMILION, "Tipping point", dashed=True))
    x = f"Shift in the unobserved outcomes on {arm_name(results.trial, point['shifted_arm'])}"
    x += f", {unit}" * bool(unit)
    if len(results.primaries) > 1 and point["shifted_arm"] != point["arm"]:
        x += f" (compared with {arm_name(results.trial, point['arm'])})"
    return Chart(
        marks,
        Axis(x),
        Axis(f"{column_name(results.measure)} ({level_text(results.plan.level)} CI)"),
        height=14,
        description=tipping.sentence(results, point),
    )


def _grid(results: Results, arm: str, points: list[tipping.Point]) -> Chart:
    trial, scale, null = results.trial, scale_of(results), view_of(results.trial).boundary_word
    grid = diagnostics.tipping_grid(results, arm)
    x, y = (grid[name].rank(method="dense") - 1 for name in ("events_arm", "events_control"))
    marks: list[Mark] = []
    for side, colour, where in (
        (-1, BLUE, "below"),
        (0, GREY, "includes"),
        (1, VERMILION, "above"),
    ):
        here = grid.side == side
        cells = [
            (a - 0.48, a + 0.48, b - 0.46, b + 0.46) for a, b in zip(x[here], y[here], strict=True)
        ]
        name = f"Interval {where} {null}"
        marks += [Boxes(cells, colour, name, 0.4 if side else 0.12, outline=False)] * bool(cells)
    texts = map(scale.text, grid.estimate.where(grid.side.notna()))
    marks += [Words(a, b, [text]) for a, b, text in zip(x, y, texts, strict=True)]

    def axis(column: str, of: str) -> Axis:
        counts = sorted(set(grid[column]))
        title = f"Events among the {counts[-1]:,} missing on {arm_name(trial, of)}"
        ticks = [(place, f"{count:,}") for place, count in enumerate(counts)]
        return Axis(title, (-0.5, len(counts) - 0.5), ticks, line=False)

    said = [tipping.sentence(results, point) for point in points]
    said += filter(None, [tipping.evenly(results, points[0])])
    key = (
        f"Each cell is the primary estimate{f', in {scale.unit},' * bool(scale.unit)} refitted "
        "with those events."
    )
    height = max(7 + 1.4 * (y.max() + 1), 11)
    axes = axis("events_arm", arm), axis("events_control", trial.arms[0])
    return Chart(marks, *axes, height, " ".join([*said, key]))

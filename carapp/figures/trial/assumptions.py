"""The result under each assumption about those who left, and a sketch of what each one means."""

from dataclasses import replace

import numpy as np

from carapp.elements.chart import Axis, Chart, Line, Mark, Points, Words
from carapp.elements.names import regression_name, shown_primaries
from carapp.elements.style import BLUE, GREY, VERMILION
from carapp.figures.forest import Forest, Row, on_one_axis
from carapp.figures.trial.forests import estimate_row, forest_of, interval_row
from carapp.outcomes import scale_of
from carapp.wording.results import assumptions as words
from carcore import Results
from carcore.diagnostics import assumed_means

_VISITS = np.arange(5)
_LEAVES_AFTER = 2
_CONTROL = np.array([0, 0.5, 0.95, 1.3, 1.55])
_TREATED = np.array([0, 1.2, 2.3, 3.2, 3.9])
_CORRELATION = 0.55  # of neighbouring visits
_WIDTH, _HEIGHT = 6.2, 6.6  # of the room for one sketch

SKETCHED = {
    "hypothetical": "Missing at random",
    "jump_to_reference": "Jump to reference",
    "copy_reference": "Copy reference",
    "copy_increments": "Copy increments",
}


def assumption_chart() -> Chart:
    """Return four sketches side by side, of a typical treated patient who leaves half-way."""
    marks: list[Mark] = []
    for place, (strategy, title) in enumerate(SKETCHED.items()):
        marks += _sketch(strategy, title, left=place * _WIDTH, in_key=place == 0)
    return Chart(
        marks,
        Axis(limits=(-0.6, len(SKETCHED) * _WIDTH - 1.6), ticks=(), line=False),
        Axis(limits=(-1.2, _HEIGHT - 1.2), ticks=(), line=False),
        height=12,
        description=(
            "Four sketches of a treated patient who leaves half-way. Missing at random: they go on "
            "as the treated arm does. Jump to reference: they fall to control at once. Copy "
            "reference: they drift towards control. Copy increments: they run parallel to control."
        ),
    )


def _sketch(strategy: str, title: str, left: float, in_key: bool) -> list[Mark]:
    def named(name: str) -> str:
        return name if in_key else ""

    x = left + _VISITS
    covariance = _CORRELATION ** np.abs(_VISITS[:, None] - _VISITS)
    path = assumed_means(strategy, _CONTROL, _TREATED, covariance, _LEAVES_AFTER + 1)
    seen = slice(_LEAVES_AFTER + 1)
    assumed = slice(_LEAVES_AFTER, None)
    return [
        Line(x, _TREATED, BLUE, named("Treated arm"), width=1.2),
        Line(x, _CONTROL, GREY, named("Control arm"), width=1.2),
        Points(x[seen], path[seen], VERMILION, named("A dropout, as seen")),
        Line(x[assumed], path[assumed], VERMILION, named("and as assumed"), dashed=True, width=2.5),
        Words(left + 2, _TREATED[-1] + 0.8, [title]),
        Words(left + 2, -0.7, ["visits →"]),
    ]


def assumption_forests(results: Results) -> list[Forest]:
    """Return a panel per arm: the primary result, above those under each assumption."""
    scale = scale_of(results)
    forests = []
    for primary in shown_primaries(results):
        table = words.rows_of(results, primary.arm)
        others = table[(table.strategy != "primary") & table.estimate.notna()]
        if others.empty:
            continue
        if words.are_one(results):
            others = others.drop_duplicates("variance")
        name = regression_name(primary.estimator)
        rows = [
            Row("Primary analysis", heading=True),
            replace(estimate_row(primary, scale), label=name),
        ]
        for variance, heading in words.INTERVALS.items():
            rows.append(Row(heading, heading=True))
            for found in others[others.variance == variance].to_dict("records"):
                label = "Like control" if words.are_one(results) else SKETCHED[found["strategy"]]
                row = interval_row(
                    label, scale, found["estimate"], found["ci_low"], found["ci_high"]
                )
                rows.append(replace(row, caution=bool(found["notes"]), verdict=found["verdict"]))
        forests.append(forest_of(results, rows, primary.arm))
    return on_one_axis(forests)

"""A CONSORT-style diagram of the patients, by arm.

Across the diagram, x runs from 0 to 1. Down it, y counts lines of text.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from carapp.elements.chart import HIDDEN, Boxes, Chart, Line, Mark, Words
from carapp.elements.names import arm_heading
from carapp.elements.style import BLUE, GREY, fit_label
from carcore import diagnostics
from carcore.errors import counted
from carcore.preparation import Trial

_MOST_ARMS = 4  # side by side; more go on in a further diagram
_LETTERS = 92  # across the whole diagram
_MOST_LETTERS_IN_BOX = 38
_GAP = 1.0  # lines between boxes
_BOX_PADDING = 0.8  # lines
_EDGE = 0.1  # lines above the first box and below the last


@dataclass(frozen=True)
class _Box:
    lines: list[str]
    colour: str

    def wrapped(self, letters: int) -> "_Box":
        lines = [part for line in self.lines for part in fit_label(line, letters)]
        return _Box(lines, self.colour)

    def marks(self, centre: float, half_width: float, top: float, bottom: float) -> list[Mark]:
        corners = (centre - half_width, centre + half_width, top, bottom)
        return [
            Boxes([corners], self.colour, opacity=0.1),
            Words(centre, (top + bottom) / 2, self.lines),
        ]


def flow_diagrams(trial: Trial) -> list[Chart]:
    """Return one diagram, or several that share the arms evenly if there are many."""
    arms = trial.arm_order
    diagrams = math.ceil(len(arms) / _MOST_ARMS)
    per_diagram = math.ceil(len(arms) / diagrams)
    return [
        _diagram(trial, arms[start : start + per_diagram])
        for start in range(0, len(arms), per_diagram)
    ]


def _whole_trial(trial: Trial) -> _Box:
    flow = trial.flow
    compared = int(flow.allocated.sum())
    if not (flow.no_arm or flow.other_arms):
        first = _count("Randomized" if flow.knows_patients else "Rows kept", compared)
        return _Box([first, *_in_clusters(trial, "randomized")], BLUE)
    total = compared + flow.no_arm + flow.other_arms
    lines = [_count("Patients in the data" if flow.knows_patients else "Rows kept", total)]
    if flow.no_arm:
        lines.append(_count("No arm recorded", flow.no_arm))
    if flow.other_arms:
        lines.append(_count("In arms not compared", flow.other_arms))
    return _Box(lines, BLUE)


def _stages(trial: Trial, arm: int) -> list[_Box]:
    """Return an arm's boxes. Every arm has the same stages, so that they line up."""
    flow = trial.flow
    allocated = _count("Randomized" if flow.knows_patients else "Rows kept", flow.allocated[arm])
    stages = [
        _Box(
            [
                arm_heading(trial, trial.arms[arm]),
                allocated,
                *_in_clusters(trial, "randomized", arm),
            ],
            BLUE,
        )
    ]

    if flow.outside.any():
        outside = _count("Not in the population", flow.outside[arm])
        inside = _count("In the population", flow.in_population[arm])
        stages.append(_Box([outside, inside, *_in_clusters(trial, "in_population", arm)], GREY))

    if events := diagnostics.event_steps(trial):
        lines = [
            _count(step.removeprefix("Reason: "), counts[arm]) for step, counts in events.items()
        ]
        stages.append(_Box(lines, GREY))

    if flow.no_outcome.any():
        lacking = [_count("No main outcome" if trial.visit else "No outcome", flow.no_outcome[arm])]
        if flow.weighted_for.any():
            lacking.append(_count("of whom weighted for", flow.weighted_for[arm]))
        if flow.discarded.any():
            lacking.append(_count("seen, but set aside", flow.discarded[arm]))
        if trial.imputes:
            lacking.append(_count("imputed by the strategy", flow.filled[arm]))
        elif trial.visit:
            lacking.append(_count("seen at other visits", flow.at_other_visits[arm]))
        stages.append(_Box(lacking, GREY))

    analysed = [_count("Analysed", flow.analysed[arm]), *_in_clusters(trial, "analysed", arm)]
    if flow.imputed.any():
        analysed.append(_count("of whom imputed", flow.imputed[arm]))
    if flow.failed_by_event.any():
        analysed.append(_count("failures by an event", flow.failed_by_event[arm]))
    if flow.failed_by_gap.any():
        analysed.append(_count("missing, so failures", flow.failed_by_gap[arm]))
    stages.append(_Box(analysed, BLUE))
    return stages


def _diagram(trial: Trial, arms: Sequence[int]) -> Chart:
    whole_trial = _whole_trial(trial)
    stages_by_arm = [_stages(trial, arm) for arm in arms]
    centres = [(index + 0.5) / len(arms) for index in range(len(arms))]
    half_width = min(0.47 / len(arms), 0.2)
    letters = min(_LETTERS // len(arms), _MOST_LETTERS_IN_BOX)

    # The whole trial, and the fork from it to the arms.
    y = _EDGE + len(whole_trial.lines) + _BOX_PADDING
    marks = whole_trial.marks(centre=0.5, half_width=0.22, top=_EDGE, bottom=y)
    marks.append(_link([0.5, 0.5], [y, y + _GAP / 2]))
    y += _GAP / 2
    marks.append(_link([centres[0], centres[-1]], [y, y]))

    # A row of boxes for each stage, all as high as the fullest.
    for stage in zip(*stages_by_arm, strict=True):
        boxes = [box.wrapped(letters) for box in stage]
        top = y + _GAP
        bottom = top + max(len(box.lines) for box in boxes) + _BOX_PADDING
        for centre, box in zip(centres, boxes, strict=True):
            marks.append(_link([centre, centre], [y, top]))
            marks += box.marks(centre, half_width, top, bottom)
        y = bottom

    downwards = replace(HIDDEN, limits=(y + _EDGE, 0))
    description = _description(whole_trial, stages_by_arm)
    return Chart(marks, HIDDEN, downwards, height=y + 0.6, description=description)


def _description(whole_trial: _Box, stages_by_arm: list[list[_Box]]) -> str:
    sentences = ["Flow diagram", ", ".join(whole_trial.lines)]
    for stages in stages_by_arm:
        sentences.append(", ".join(line for box in stages for line in box.lines))
    return ". ".join(sentences)


def _link(x: Sequence[float], y: Sequence[float]) -> Line:
    return Line(x, y, GREY, width=1.3)


def _count(what: str, n: int) -> str:
    return f"{what}: {n:,}"


def _in_clusters(trial: Trial, step: str, arm: int | None = None) -> list[str]:
    """The line under a count of patients in a cluster trial, for one arm or for all."""
    if not trial.plan.cluster:
        return []
    counts = diagnostics.cluster_counts(trial)[step]
    return [f"in {counted(int(counts.sum() if arm is None else counts[arm]), 'cluster')}"]

"""A CONSORT-style diagram of the patients, by arm."""

from collections.abc import Sequence
from dataclasses import replace

from carapp.elements.chart import HIDDEN, Boxes, Chart, Line, Mark, Words
from carapp.elements.style import BLUE, GREY, fit_label
from carcore.preparation import Trial

_MOST_ARMS = 4  # side by side; more go on in a further diagram
_LETTERS = 92  # across the whole diagram
_GAP = 1.0  # lines between boxes

Box = list[str]


def flow_diagrams(trial: Trial) -> list[Chart]:
    order = trial.arm_order
    parts = -(-len(order) // _MOST_ARMS)
    size = -(-len(order) // parts)
    return [_diagram(trial, order[start : start + size]) for start in range(0, len(order), size)]


def _whole_trial(trial: Trial) -> Box:
    flow = trial.flow
    compared = int(flow.allocated.sum())
    if not (flow.no_arm or flow.other_arms):
        return [_count("Randomized" if flow.knows_patients else "Rows kept", compared)]
    total = compared + flow.no_arm + flow.other_arms
    return [
        _count("Patients in the data" if flow.knows_patients else "Rows kept", total),
        *[_count("No arm recorded", flow.no_arm)] * bool(flow.no_arm),
        *[_count("In arms not compared", flow.other_arms)] * bool(flow.other_arms),
    ]


def _stages(trial: Trial, arm: int) -> list[tuple[Box, str]]:
    """An arm's boxes and their colours. Every arm has the same stages, so that they line up."""
    flow, label = trial.flow, trial.arm_labels[arm]
    first = _count("Randomized" if flow.knows_patients else "Rows kept", flow.allocated[arm])
    stages = [([label, first], BLUE)]
    if flow.outside.any():
        inside = _count("In the population", flow.in_population[arm])
        stages.append(([_count("Not in the population", flow.outside[arm]), inside], GREY))
    if flow.no_outcome.any():
        box = [_count("No main outcome" if trial.visit else "No outcome", flow.no_outcome[arm])]
        box += [_count("of whom weighted for", flow.weighted_for[arm])] * bool(
            flow.weighted_for.any()
        )
        box += [_count("seen at other visits", flow.at_other_visits[arm])] * bool(trial.visit)
        stages.append((box, GREY))
    last = [_count("Analysed", flow.analysed[arm])]
    last += [_count("of whom imputed", flow.imputed[arm])] * bool(flow.imputed.any())
    return [*stages, (last, BLUE)]


def _diagram(trial: Trial, arms: Sequence[int]) -> Chart:
    marks: list[Mark] = []

    def place(lines: Box, centre: float, half: float, top: float, size: int, colour: str) -> float:
        bottom = top + size + 0.8
        marks.append(Boxes([(centre - half, centre + half, top, bottom)], colour, opacity=0.1))
        marks.append(Words(centre, (top + bottom) / 2, lines))
        return bottom

    def link(x: Sequence[float], y: Sequence[float]) -> None:
        marks.append(Line(x, y, GREY, width=1.3))

    first = _whole_trial(trial)
    y = place(first, 0.5, 0.22, 0.1, len(first), BLUE)
    centres = [(index + 0.5) / len(arms) for index in range(len(arms))]
    link([0.5, 0.5], [y, y + _GAP / 2])
    y += _GAP / 2
    link([centres[0], centres[-1]], [y, y])
    columns, letters = [_stages(trial, arm) for arm in arms], min(_LETTERS // len(arms), 38)
    for stage in zip(*columns, strict=True):
        boxes = [[line for text in box for line in fit_label(text, letters)] for box, _ in stage]
        size = max(map(len, boxes))
        for centre, box, (_, colour) in zip(centres, boxes, stage, strict=True):
            link([centre, centre], [y, y + _GAP])
            bottom = place(box, centre, min(0.47 / len(arms), 0.2), y + _GAP, size, colour)
        y = bottom
    spoken = [first, *([text for box, _ in column for text in box] for column in columns)]
    description = "Flow diagram. " + ". ".join(", ".join(box) for box in spoken)
    return Chart(marks, HIDDEN, replace(HIDDEN, limits=(y + 0.1, 0)), y + 0.6, description)


def _count(what: str, n: int) -> str:
    return f"{what}: {n:,}"

"""Repeated measures: means, effects and dropout over the visits."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Chart, Line, Mark, Points, Words, round_ticks
from carapp.elements.names import shown_arms, shown_primaries
from carapp.elements.numbers import level_text, percent, plain
from carapp.elements.style import SERIES, fit_label
from carapp.figures.forest import Forest, on_one_axis
from carapp.figures.trial.forests import estimate_row, forest_of
from carapp.outcomes import scale_of
from carapp.outcomes.repeated import RepeatedView
from carcore import Results, diagnostics
from carcore.catalog import ESTIMATORS
from carcore.plan import AVERAGE
from carcore.preparation import Trial


def _visit_axis(view: RepeatedView) -> Axis:
    letters = 80 // len(view.visits)
    names = [fit_label(view.visit_name(visit), letters, 1)[0] for visit in view.visits]
    return Axis("", (-0.5, len(names) - 0.5), list(enumerate(names)))


def means_chart(results: Results) -> Chart | None:
    trial, view = results.trial, RepeatedView(results.trial, results.measure)
    means, counts = diagnostics.means_by_visit(results), diagnostics.dropout_by_visit(trial)
    means = means[means.visit != AVERAGE]
    if not (means.ci_high > means.ci_low).any():
        return None
    low, high = means.ci_low.min(), means.ci_high.max()
    step, arms = 0.1 * (high - low), shown_arms(trial)
    marks: list[Mark] = []
    rows, said = [(low - 1.3 * step, "Observed")], []
    for index, (arm, colour) in enumerate(zip(arms, cycle(SERIES))):
        own, label, y = means[means.arm == arm], trial.arm_label(arm), low - (index + 2.3) * step
        x = np.arange(len(own)) + 0.2 * (index - (len(arms) - 1) / 2) / len(arms)
        marks += [
            Line(x, own["mean"], colour, label, dashed=not index),
            Points(x, own["mean"], colour),
        ]
        marks += [
            Line([at, at], ends, colour, width=1.2)
            for at, *ends in zip(x, own.ci_low, own.ci_high, strict=True)
        ]
        marks += [
            Words(at, y, [f"{n:,}"]) for at, n in enumerate(counts.observed[counts.arm == arm])
        ]
        rows.append((y, fit_label(label, 24, 1)[0]))
        said.append(f"{label}: {', '.join(map(plain, own['mean']))}")
    title = f"{view.words.adjusted} ({level_text(trial.plan.level)} CI)"
    ticks = [*rows, *round_ticks(low, high, 6, low)]
    y_axis = Axis(title, (rows[-1][0] - step, high + step / 2), ticks, line=False)
    return Chart(
        marks, _visit_axis(view), y_axis, 18 + 1.3 * len(rows), f"{title}. {'; '.join(said)}"
    )


def means_caption(results: Results) -> str:
    means, label = (
        diagnostics.means_by_visit(results),
        ESTIMATORS[diagnostics.visit_estimator(results)].label,
    )
    return (
        f'Means from "{label}", as if every patient had attended every visit. Below them are the '
        "numbers observed."
        + " Where a stratum or level has no outcome at a visit, the means are not identified; "
        "their differences are." * (not means.identified.all())
    )


def effect_forests(results: Results) -> list[Forest]:
    view, name, scale = (
        RepeatedView(results.trial, results.measure),
        diagnostics.visit_estimator(results),
        scale_of(results),
    )
    forests = []
    for arm in (each.arm for each in shown_primaries(results)):
        own = [each for each in results.estimates if (each.estimator, each.arm) == (name, arm)]
        rows = [
            replace(estimate_row(each, scale), label=view.visit_name(each.visit)) for each in own
        ]
        forest = forest_of(results, rows, arm)
        forests += [replace(forest, axis_title=f"{forest.column_title} at each visit")] * bool(rows)
    return on_one_axis(forests)


def dropout_chart(trial: Trial) -> Chart:
    table: pd.DataFrame = diagnostics.dropout_by_visit(trial)
    marks: list[Mark] = []
    said = []
    for index, (arm, colour) in enumerate(zip(shown_arms(trial), cycle(SERIES))):
        share, label = table.share_missing[table.arm == arm], trial.arm_label(arm)
        x = np.arange(len(share))
        marks += [
            Line(x, 100 * share, colour, label, dashed=not index),
            Points(x, 100 * share, colour),
        ]
        said.append(f"{label}: {', '.join(map(percent, share))}")
    y = Axis("Not observed, %", (0, max(10, 110 * table.share_missing.max())))
    x_axis = _visit_axis(RepeatedView(trial, trial.measure))
    return Chart(marks, x_axis, y, 13, f"Not observed, by visit. {'; '.join(said)}.")

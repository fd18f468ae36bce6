"""Repeated measures: means, effects and dropout over the visits."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Chart, Counts, Line, Mark, Points
from carapp.elements.names import arm_heading, shown_arms, shown_primaries
from carapp.elements.numbers import level_text, percent, plain
from carapp.elements.style import SERIES, fit_label
from carapp.figures.forest import Forest, on_one_axis
from carapp.figures.trial.forests import estimate_row, forest_of
from carapp.outcomes import scale_of
from carapp.outcomes.repeated import RepeatedView
from carapp.wording.prose import capitalised
from carapp.wording.tables import effect_name
from carcore import Results, diagnostics
from carcore.catalog import CMI
from carcore.plan import AVERAGE
from carcore.preparation import Trial

EFFECTS_NOTE = (
    "The counts are of the patients seen at each visit. The analysis uses the others too, "
    "through their other visits."
)


def _visit_axis(view: RepeatedView) -> Axis:
    letters = 80 // len(view.visits)
    names = [fit_label(view.visit_name(visit), letters, 1)[0] for visit in view.visits]
    return Axis("", (-0.5, len(names) - 0.5), list(enumerate(names)))


def means_chart(results: Results) -> Chart | None:
    """Return each arm's adjusted means, above a table of the numbers observed at each visit.

    Return None if no mean has an interval.
    """
    trial = results.trial
    view = RepeatedView(trial, results.measure)
    means = diagnostics.means_by_visit(results)
    means = means[means.visit != AVERAGE]
    if not (means.ci_high > means.ci_low).any():
        return None
    dropout = diagnostics.dropout_by_visit(trial)
    arms = shown_arms(trial)

    seen = []
    marks: list[Mark] = []
    descriptions = []
    for index, (arm, colour) in enumerate(zip(arms, cycle(SERIES))):
        label = arm_heading(trial, arm)
        arm_means = means[means.arm == arm]
        offset = 0.2 * (index - (len(arms) - 1) / 2) / len(arms)  # keeps the arms' intervals apart
        x = np.arange(len(arm_means)) + offset
        marks += _series(x, arm_means["mean"], colour, label, is_control=index == 0)
        for at, ci_low, ci_high in zip(x, arm_means.ci_low, arm_means.ci_high, strict=True):
            marks.append(Line([at, at], [ci_low, ci_high], colour, width=1.2))
        seen.append((label, [f"{n:,}" for n in dropout.observed[dropout.arm == arm]]))
        descriptions.append(f"{label}: {', '.join(map(plain, arm_means['mean']))}")

    title = view.adjusted_heading
    description = f"{title}. {'; '.join(descriptions)}"
    return Chart(
        marks, _visit_axis(view), Axis(title), 14.5, description, Counts("Patients seen", seen)
    )


def means_title(results: Results) -> str:
    view = RepeatedView(results.trial, results.measure)
    visits = results.plan.visits
    has_one_name = results.plan.outcome_label or not (visits and visits.columns)
    return (
        f"{capitalised(view.name_without_visit) if has_one_name else 'The outcome'} over the visits"
    )


def means_caption(results: Results) -> str:
    source = "from a mixed model, as if every patient had attended every visit"
    if diagnostics.visit_estimator(results) in CMI:
        source = "of all patients, with missing outcomes imputed as the strategy says"
    caption = f"Means with {level_text(results.plan.level)} confidence intervals, {source}."
    if not diagnostics.means_by_visit(results).identified.all():
        caption += (
            " Where a stratum or level has no outcome at a visit, the means are not identified; "
            "their differences are."
        )
    return caption


def effect_forests(results: Results) -> list[Forest]:
    """Return a panel per arm, with the effect at each visit."""
    view = RepeatedView(results.trial, results.measure)
    estimator = diagnostics.visit_estimator(results)
    scale = scale_of(results)
    trial = results.trial
    seen = diagnostics.dropout_by_visit(trial).set_index(["arm", "visit"]).observed.to_dict()
    forests = []
    for primary in shown_primaries(results):
        pair = trial.arms[0], primary.arm
        rows = []
        for estimate in results.estimates:
            if (estimate.estimator, estimate.arm) != (estimator, primary.arm):
                continue
            visit = estimate.visit
            counts = [] if visit == AVERAGE else [f"{seen[arm, visit]:,}" for arm in pair]
            row = estimate_row(estimate, scale)
            rows.append(replace(row, label=view.visit_name(visit), counts=counts))
        if rows:
            forest = forest_of(results, rows, primary.arm)
            axis_title = effect_name(results)
            count_titles = [arm_heading(trial, arm) for arm in pair]
            forests.append(replace(forest, axis_title=axis_title, count_titles=count_titles))
    return on_one_axis(forests)


def dropout_chart(trial: Trial) -> Chart:
    """Return the share of each arm that was not observed at each visit."""
    dropout = diagnostics.dropout_by_visit(trial)
    marks: list[Mark] = []
    descriptions = []
    for index, (arm, colour) in enumerate(zip(shown_arms(trial), cycle(SERIES))):
        label = arm_heading(trial, arm)
        shares = dropout.share_missing[dropout.arm == arm]
        marks += _series(np.arange(len(shares)), 100 * shares, colour, label, is_control=index == 0)
        descriptions.append(f"{label}: {', '.join(map(percent, shares))}")
    highest_percent = max(10, 110 * dropout.share_missing.max())
    return Chart(
        marks,
        _visit_axis(RepeatedView(trial, trial.measure)),
        Axis("Not observed, %", (0, highest_percent)),
        height=13,
        description=f"Not observed, by visit. {'; '.join(descriptions)}.",
    )


def _series(x: np.ndarray, y: pd.Series, colour: str, label: str, is_control: bool) -> list[Mark]:
    """Return an arm's points and the line that joins them, which is dashed for control."""
    return [Line(x, y, colour, label, dashed=is_control), Points(x, y, colour)]

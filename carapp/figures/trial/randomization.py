"""The null distribution of a randomization test, with the trial's own statistic."""

import numpy as np

from carapp.elements.chart import Axis, Boxes, Chart, Rule
from carapp.elements.names import shown_arms
from carapp.elements.numbers import number
from carapp.elements.style import VERMILION
from carapp.wording.results.findings import comparison
from carcore import Results
from carcore.diagnostics import Rerandomization


def null_distributions(results: Results, test: Rerandomization) -> list[Chart]:
    charts = []
    for arm in shown_arms(results.trial)[1:]:
        null, observed = test.null[test.arms.index(arm)], test.observed[test.arms.index(arm)]
        if np.isnan(observed) or np.isnan(null).all():
            continue
        reach = max(float(np.nanquantile(np.abs(null), 0.999)), 3)
        counts, edges = np.histogram(
            np.clip(null[~np.isnan(null)], -reach, reach), 41, (-reach, reach)
        )
        bars = [
            (left, right, 0, n) for left, right, n in zip(edges, edges[1:], counts, strict=False)
        ]
        limit, own = 1.08 * max(reach, abs(observed)), f"This trial: {number(observed, 2)}"
        title = f"Test statistic, {comparison(results.trial, arm)}"
        charts.append(
            Chart(
                [
                    Boxes(bars, name="Re-randomized trials", opacity=0.5, outline=False),
                    Rule(observed, colour=VERMILION, name=own),
                    Rule(-observed, colour=VERMILION, dashed=True),
                ],
                Axis(title, (-limit, limit)),
                Axis("Trials", (0, 1.05 * counts.max())),
                height=14,
                description=f"Null distribution. {title}. {own}.",
            )
        )
    return charts

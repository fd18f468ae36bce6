"""The null distribution of a randomization test, with the trial's own statistic."""

import numpy as np

from carapp.elements.chart import Axis, Boxes, Chart, Rule
from carapp.elements.names import shown_arms
from carapp.elements.numbers import number
from carapp.elements.style import VERMILION
from carapp.wording.results.findings import comparison
from carcore import Results
from carcore.diagnostics import Rerandomization

_BARS = 41  # odd, so that one is centred on 0


def null_distributions(results: Results, test: Rerandomization) -> list[Chart]:
    """Return a histogram for each arm that could be tested."""
    charts = []
    for arm in shown_arms(results.trial)[1:]:
        index = test.arms.index(arm)
        null, observed = test.null[index], test.observed[index]
        if np.isnan(observed) or np.isnan(null).all():
            continue
        title = f"Test statistic, {comparison(results.trial, arm)}"
        charts.append(_histogram(null[~np.isnan(null)], observed, title))
    return charts


def _histogram(null: np.ndarray, observed: float, title: str) -> Chart:
    # The few most extreme statistics go into the outer bars, so that they do not squeeze the rest.
    reach = max(float(np.quantile(np.abs(null), 0.999)), 3)
    counts, edges = np.histogram(np.clip(null, -reach, reach), _BARS, (-reach, reach))
    bars = [
        (left, right, 0, count)
        for left, right, count in zip(edges[:-1], edges[1:], counts, strict=True)
    ]
    limit = 1.08 * max(reach, abs(observed))
    this_trial = f"This trial: {number(observed, 2)}"
    return Chart(
        [
            Boxes(bars, name="Re-randomized trials", opacity=0.5, outline=False),
            Rule(observed, colour=VERMILION, name=this_trial),
            Rule(-observed, colour=VERMILION, dashed=True),
        ],
        Axis(title, (-limit, limit)),
        Axis("Trials", (0, 1.05 * counts.max())),
        height=14,
        description=f"Null distribution. {title}. {this_trial}.",
    )

"""Many strata at a glance: each one's effect against its size."""

from typing import Any

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Band, Chart, Mark, Points, Rule
from carapp.elements.names import shown_primaries
from carapp.elements.numbers import level_text
from carapp.elements.style import GREY, VERMILION
from carapp.outcomes import scale_of
from carapp.wording.results.findings import comparison
from carapp.wording.tables import column_name
from carcore import Estimate, Results, diagnostics
from carcore.catalog import MEASURES
from carcore.preparation import Trial

_MOST_STRATA_LISTED = 25  # a trial with more gets a funnel in place of a forest
_SIZE_TICKS = [digit * 10**power for power in range(7) for digit in (1, 2, 5)]
_RATIO_TICKS = (0.01, 0.1, 0.3, 1, 3, 10, 100)


def has_many_strata(trial: Trial) -> bool:
    return len(trial.strata) > _MOST_STRATA_LISTED


def funnels(results: Results) -> list[Chart]:
    """Return a funnel plot for each arm that has a primary result."""
    return [_funnel(results, primary) for primary in shown_primaries(results) if primary.available]


def _funnel(results: Results, primary: Estimate) -> Chart:
    scale = scale_of(results)
    is_ratio = MEASURES[results.measure].is_ratio
    effects = diagnostics.effects_by_stratum(results)
    strata = effects[effects.arm == primary.arm]
    estimated = strata[strata.estimate.notna()]
    limits = diagnostics.funnel_limits(results, primary.arm)

    def to_y(effect: Any) -> Any:
        return np.log(effect) if is_ratio else scale.factor * effect

    marks: list[Mark] = [
        Band(np.log(limits.n), to_y(limits.low), to_y(limits.high), GREY),
        Rule(to_y(primary.null), vertical=False),
        Rule(
            to_y(primary.estimate),
            vertical=False,
            colour=VERMILION,
            name="All patients",
            dashed=True,
        ),
        Points(np.log(estimated.n), to_y(estimated.estimate), name="A stratum"),
    ]

    y_title = column_name(results.trial, results.measure)
    if scale.unit:
        y_title += f", {scale.unit}"
    drawn_y = to_y(np.r_[limits.low, limits.high, estimated.estimate])
    y_ticks = _ratio_ticks(drawn_y.min(), drawn_y.max()) if is_ratio else None
    description = (
        f"{comparison(results.trial, primary.arm)}: {len(estimated):,} of the {len(strata):,} "
        "strata have an estimate of their own. If the effect were the same everywhere, about "
        f"{level_text(results.plan.level)} of the larger ones would lie in the band. The Excel "
        "report lists each."
    )
    y_axis = Axis(y_title, ticks=y_ticks)
    return Chart(marks, _size_axis(limits.n), y_axis, height=20, description=description)


def _size_axis(sizes: pd.Series) -> Axis:
    low, high = sizes.min() / 1.15, sizes.max() * 1.15
    marked = [n for n in _SIZE_TICKS if low <= n <= high]
    if not marked:
        marked = [round(sizes.max())]
    ticks = [(np.log(n), f"{n:,}") for n in marked]
    return Axis("Patients in the stratum (log scale)", (np.log(low), np.log(high)), ticks)


def _ratio_ticks(log_low: float, log_high: float) -> list[tuple[float, str]]:
    shown = [ratio for ratio in _RATIO_TICKS if log_low <= np.log(ratio) <= log_high]
    return [(np.log(ratio), f"{ratio:g}") for ratio in shown]

"""Many strata at a glance: each one's effect against its size."""

from typing import Any

import numpy as np

from carapp.elements.chart import Axis, Band, Chart, Mark, Points, Rule
from carapp.elements.names import shown_primaries
from carapp.elements.numbers import level_text
from carapp.elements.style import GREY, VERMILION
from carapp.outcomes import scale_of
from carapp.wording.results.findings import comparison
from carapp.wording.tables import column_name
from carcore import Estimate, Results, diagnostics
from carcore.catalog import MEASURES

MOST_STRATA_LISTED = 25


def funnels(results: Results) -> list[Chart]:
    return [_funnel(results, each) for each in shown_primaries(results) if each.available]


def _funnel(results: Results, primary: Estimate) -> Chart:
    table, scale = diagnostics.effects_by_stratum(results), scale_of(results)
    every, limits = table[table.arm == primary.arm], diagnostics.funnel_limits(results, primary.arm)
    drawn, is_ratio = every[every.estimate.notna()], MEASURES[results.measure].is_ratio

    def height(values: Any) -> Any:
        return np.log(values) if is_ratio else scale.factor * values

    marks: list[Mark] = [
        Band(np.log(limits.n), height(limits.low), height(limits.high), GREY),
        Rule(height(primary.null), vertical=False),
        Rule(height(primary.estimate), False, VERMILION, "All patients", dashed=True),
        Points(np.log(drawn.n), height(drawn.estimate), name="A stratum"),
    ]
    sizes = [size * 10**power for power in range(7) for size in (1, 2, 5)]
    smallest, largest = limits.n.min() / 1.15, limits.n.max() * 1.15
    marked = [n for n in sizes if smallest <= n <= largest] or [round(limits.n.max())]
    x_ticks = [(np.log(n), f"{n:,}") for n in marked]
    ratios = [(np.log(ratio), f"{ratio:g}") for ratio in (0.01, 0.1, 0.3, 1, 3, 10, 100)]
    ends = height(np.r_[limits.low, limits.high, drawn.estimate])
    y_ticks = [tick for tick in ratios if ends.min() <= tick[0] <= ends.max()] if is_ratio else None
    said = (
        f"{comparison(results.trial, primary.arm)}: {len(drawn):,} of the {len(every):,} strata "
        f"have an estimate of their own. If the effect were the same everywhere, about "
        f"{level_text(results.plan.level)} of the larger ones would lie in the band. The Excel "
        "report lists each."
    )
    return Chart(
        marks,
        Axis("Patients in the stratum (log scale)", (np.log(smallest), np.log(largest)), x_ticks),
        Axis(column_name(results.measure) + f", {scale.unit}" * bool(scale.unit), ticks=y_ticks),
        20,
        said,
    )

"""The layout of a tipping-point plot."""

import math
from dataclasses import dataclass

import pandas as pd

from carapp.elements.numbers import level_text
from carapp.elements.style import GREY, VERMILION
from carapp.outcomes import scale_of
from carapp.wording.findings import tipping_sentence
from carcore import Results, diagnostics


@dataclass(frozen=True)
class TippingPlot:
    curve: pd.DataFrame
    marks: list[tuple[float, str, str]]  # position, name, colour
    x_title: str
    y_title: str
    description: str


def tipping_plots(results: Results) -> list[TippingPlot]:
    """One per comparison and arm with missing outcomes."""
    scale, plots = scale_of(results), []
    for arm, shifted, missing, shift in diagnostics.tipping_points(results).itertuples(index=False):
        marks = [(0.0, "As analysed", GREY)]
        marks += [(scale.factor * shift, "Tipping point", VERMILION)] * (not math.isnan(shift))
        plots.append(
            TippingPlot(
                scale.factor * diagnostics.tipping_curve(results, arm, shifted),
                marks,
                x_title=f"Shift in the unobserved outcomes on {shifted}"
                + f", {scale.unit}" * bool(scale.unit),
                y_title=f"Difference ({level_text(results.plan.level)} CI)",
                description=tipping_sentence(results, arm, shifted, missing, shift),
            )
        )
    return plots

"""The primary interval as the unobserved outcomes are shifted."""

import math

from carapp.elements.chart import Axis, Band, Chart, Line, Mark, Rule
from carapp.elements.names import arm_name
from carapp.elements.numbers import level_text
from carapp.elements.style import VERMILION
from carapp.outcomes import scale_of
from carapp.wording.findings import tipping_rows, tipping_sentence
from carcore import Results, diagnostics


def tipping_plots(results: Results) -> list[Chart]:
    """One per comparison and arm with missing outcomes."""
    scale, plots = scale_of(results), []
    for arm, shifted, missing, shift in tipping_rows(results):
        curve = scale.factor * diagnostics.tipping_curve(results, arm, shifted)
        marks: list[Mark] = [
            Band(curve["shift"], curve.ci_low, curve.ci_high),
            Line(curve["shift"], curve.estimate),
            Rule(0, vertical=False),
            Rule(0, name="As analysed", dashed=True),
        ]
        if not math.isnan(shift):
            marks.append(Rule(scale.factor * shift, True, VERMILION, "Tipping point", dashed=True))
        x = f"Shift in the unobserved outcomes on {arm_name(results.trial, shifted)}"
        plots.append(
            Chart(
                marks,
                Axis(x + f", {scale.unit}" * bool(scale.unit)),
                Axis(f"Difference ({level_text(results.plan.level)} CI)"),
                height=14,
                description=tipping_sentence(results, arm, shifted, missing, shift),
            )
        )
    return plots

"""A small invented trial with its fitted lines, for the Methods page."""

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Chart, Line, Mark, Points
from carapp.elements.style import BLUE, VERMILION
from carapp.outcomes import scale_of
from carcore import Plan, Results, analyze, diagnostics

_TREATED, _CONTROLS = 20, 10
_SLOPES = {
    "fisher": "ANCOVA gives both arms one slope, which follows the larger arm.",
    "lin": "Lin gives each arm its own slope.",
    "tom": "ToM gives both arms one slope, which follows the smaller arm.",
}
_GAPS = {
    "imp": "The filled patients pull on the lines, so the fill value matters.",
    "mim": "The indicator gives the filled patients a level of their own, so the fill value does "
    "not matter.",
}


def small_trial(treated_slope: float) -> pd.DataFrame:
    """Every fifth patient lacks the covariate, and does better for a reason that we cannot see."""
    rng, n = np.random.default_rng(3), _TREATED + _CONTROLS
    treated, gap, x = np.arange(n) < _TREATED, np.arange(n) % 5 == 2, rng.uniform(0, 10, n)
    y = 6 + 4 * treated + np.where(treated, treated_slope, 0.3) * (x - 5) + 4 * gap
    arm = np.where(treated, "Treated", "Control")
    return pd.DataFrame({"y": y + rng.normal(0, 0.7, n), "x": np.where(gap, np.nan, x), "arm": arm})


def fit(frame: pd.DataFrame, regression: str, gaps: str, fill: float) -> Results:
    name = f"{regression}_{gaps}"
    return analyze(
        frame, Plan("y", "arm", covariates=["x"], impute=fill, primary=name, estimators=[name])
    )


def picture(regression: str, gaps: str, fill: float, treated_slope: float) -> Chart:
    frame = small_trial(treated_slope)
    results = fit(frame, regression, gaps, fill)
    frame["fitted"] = diagnostics.fitted_values(results.trial, results.primary_estimator)
    marks: list[Mark] = []
    for arm, colour in (("Control", BLUE), ("Treated", VERMILION)):
        own = frame[frame.arm == arm].sort_values("x")
        seen, filled = own[own.x.notna()], own[own.x.isna()]
        marks += [
            Points(seen.x, seen.y, colour, arm),
            Line(seen.x, seen.fitted, colour),
            Points([fill] * len(filled), filled.y, colour, f"{arm}, filled in", "diamond"),
            Line([fill - 0.4, fill + 0.4], [filled.fitted.iloc[0]] * 2, colour, width=4),
        ]
    estimate = scale_of(results).of_estimate(results.primary)
    said = f"Estimated effect: {estimate}. {_SLOPES[regression]} {_GAPS[gaps]}"
    return Chart(
        marks, Axis("Baseline covariate", (-0.5, 10.5)), Axis("Outcome", (0, 22)), 19, said
    )

"""A small invented trial with its fitted lines, for the Methods page."""

import numpy as np
import pandas as pd

from carapp.elements.chart import Axis, Chart, Line, Mark, Points
from carapp.elements.style import BLUE, VERMILION
from carapp.outcomes import scale_of
from carcore import Plan, Results, analyze, diagnostics

_TREATED = 20
_CONTROLS = 10
_CONTROL_SLOPE = 0.3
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
    rng = np.random.default_rng(3)
    n = _TREATED + _CONTROLS
    treated = np.arange(n) < _TREATED
    missing = np.arange(n) % 5 == 2
    x = rng.uniform(0, 10, n)
    slope = np.where(treated, treated_slope, _CONTROL_SLOPE)
    expected = 6 + 4 * treated + slope * (x - 5) + 4 * missing
    return pd.DataFrame(
        {
            "y": expected + rng.normal(0, 0.7, n),
            "x": np.where(missing, np.nan, x),
            "arm": np.where(treated, "Treated", "Control"),
        }
    )


def fit(frame: pd.DataFrame, regression: str, gaps: str, fill: float) -> Results:
    """Analyse the small trial by one estimator, with ``fill`` in place of a missing covariate."""
    estimator = f"{regression}_{gaps}"
    plan = Plan(
        "y", "arm", covariates=["x"], impute=fill, primary=estimator, estimators=[estimator]
    )
    return analyze(frame, plan)


def picture(regression: str, gaps: str, fill: float, treated_slope: float) -> Chart:
    frame = small_trial(treated_slope)
    results = fit(frame, regression, gaps, fill)
    frame["fitted"] = diagnostics.fitted_values(results.trial, results.primary_estimator)
    marks: list[Mark] = []
    for arm, colour in (("Control", BLUE), ("Treated", VERMILION)):
        patients = frame[frame.arm == arm].sort_values("x")
        observed = patients[patients.x.notna()]
        filled = patients[patients.x.isna()]
        filled_level = filled.fitted.iloc[0]  # the same for them all
        marks += [
            Points(observed.x, observed.y, colour, arm),
            Line(observed.x, observed.fitted, colour),
            Points([fill] * len(filled), filled.y, colour, f"{arm}, filled in", "diamond"),
            Line([fill - 0.4, fill + 0.4], [filled_level, filled_level], colour, width=4),
        ]
    estimate = scale_of(results).of_estimate(results.primary)
    return Chart(
        marks,
        Axis("Baseline covariate", (-0.5, 10.5)),
        Axis("Outcome", (0, 22)),
        height=19,
        description=f"Estimated effect: {estimate}. {_SLOPES[regression]} {_GAPS[gaps]}",
    )

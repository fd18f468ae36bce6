"""Power against the number of patients."""

import numpy as np

from carapp.elements.chart import Axis, Chart, Line, Mark, Points
from carapp.elements.style import BLUE, GREEN, GREY, VERMILION
from carapp.wording.planning.sample_size import method_names
from carcore.planning import Assumptions, power_at

# The widest first, so that curves which coincide all stay in sight.
_LOOKS = {
    "unadjusted": (GREY, False, 5),
    "adjusted": (BLUE, False, 3),
    "complete_covariates": (GREEN, True, 2),
    "complete_cases": (VERMILION, True, 2),
}


def power_curves(given: Assumptions, n: int, widest: int, target: float | None) -> Chart:
    """``n`` is marked on the adjusted curve, and the axis reaches beyond ``widest``."""
    sizes, names = np.linspace(0, 1.3 * widest, 200), method_names(given)
    marks: list[Mark] = [
        Line(sizes, 100 * power_at(given, sizes, method), colour, names[method], dashed, width)
        for method, (colour, dashed, width) in _LOOKS.items()
        if method in names
    ]
    if target is not None:
        marks.append(Line([0, sizes[-1]], [100 * target] * 2, GREY, dashed=True, width=1))
    marks.append(Points([n], 100 * power_at(given, [n])))
    return Chart(
        marks,
        Axis("Patients randomized", (0, sizes[-1])),
        Axis("Power, %", (0, 101)),
        19,
        "Power against the number of patients randomized, for each analysis.",
    )

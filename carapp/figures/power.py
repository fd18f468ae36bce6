"""Power against the number of patients."""

from dataclasses import dataclass

import numpy as np

from carapp.elements.chart import Axis, Chart, Line, Mark, Points
from carapp.elements.style import BLUE, GREEN, GREY, VERMILION
from carapp.wording.planning.sample_size import method_names
from carcore.planning import Assumptions, power_at


@dataclass(frozen=True)
class _Look:
    colour: str
    width: float
    dashed: bool = False


# The widest first, so that curves which coincide all stay in sight.
_LOOKS = {
    "unadjusted": _Look(GREY, width=5),
    "adjusted": _Look(BLUE, width=3),
    "complete_covariates": _Look(GREEN, width=2, dashed=True),
    "complete_cases": _Look(VERMILION, width=2, dashed=True),
}


def power_curves(given: Assumptions, n: int, widest: int, target: float | None) -> Chart:
    """Return a curve for each analysis, with a line at the ``target`` power if there is one.

    ``n`` is marked on the adjusted curve, and the axis reaches beyond ``widest`` patients.
    """
    sizes = np.linspace(0, 1.3 * widest, 200)
    names = method_names(given)
    marks: list[Mark] = []
    for method, look in _LOOKS.items():
        if method in names:
            power = 100 * power_at(given, sizes, method)
            marks.append(Line(sizes, power, look.colour, names[method], look.dashed, look.width))
    if target is not None:
        marks.append(Line([0, sizes[-1]], [100 * target, 100 * target], GREY, dashed=True, width=1))
    marks.append(Points([n], 100 * power_at(given, [n])))
    return Chart(
        marks,
        Axis("Patients randomized", (0, sizes[-1])),
        Axis("Power, %", (0, 101)),
        height=19,
        description="Power against the number of patients randomized, for each analysis.",
    )

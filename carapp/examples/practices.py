"""A simulated trial that randomized whole general practices."""

import numpy as np
import pandas as pd

_REGIONS = ("East", "North", "South", "West")
_PRACTICES_PER_REGION = 8
_MEAN_PATIENTS = 24  # in a practice
_EFFECT = -4.5  # mmHg
_TARGET = 140  # mmHg


def practices_trial() -> pd.DataFrame:
    """Return the same trial on every call, with half of each region's practices in each arm."""
    rng = np.random.default_rng(9)
    n_practices = len(_REGIONS) * _PRACTICES_PER_REGION
    region = np.arange(n_practices) // _PRACTICES_PER_REGION
    halves = np.arange(n_practices).reshape(len(_REGIONS), -1) % 2
    arm = rng.permuted(halves, axis=1).ravel()
    size = 4 + rng.poisson(rng.gamma(4, (_MEAN_PATIENTS - 4) / 4, n_practices))
    list_size = (300 * size * rng.lognormal(0, 0.2, n_practices)).round(-2)
    case_mix, own_level = rng.standard_normal((2, n_practices))

    practice = np.repeat(np.arange(n_practices), size)
    n = len(practice)
    age = rng.normal(64, 9, n)
    baseline = 152 + 5 * case_mix[practice] + rng.normal(0, 11, n)
    mass_index = rng.normal(29, 4.5, n)
    expected = 143 + 0.55 * (baseline - 152) + 0.1 * (age - 64) + 0.3 * (mass_index - 29)
    of_practice = 0.8 * region + 2.2 * own_level + _EFFECT * arm
    pressure = (expected + of_practice[practice] + rng.normal(0, 10, n)).round()
    pressure[rng.random(n) < 0.07] = np.nan
    is_controlled = pd.Series(np.where(pressure < _TARGET, "Yes", "No")).mask(np.isnan(pressure))
    lacks_list_size = practice % 16 == 5
    return pd.DataFrame(
        {
            "Patient": np.arange(n) + 1,
            "Practice": [f"P{number + 1:02}" for number in practice],
            "Region": np.array(_REGIONS)[region[practice]],
            "Arm": np.where(arm[practice], "Pharmacist review", "Usual care"),
            "List size": np.where(lacks_list_size, np.nan, list_size[practice]),
            "Sex": rng.choice(["Female", "Male"], n),
            "Age (years)": age.round(),
            "Body mass index": np.where(rng.random(n) < 0.15, np.nan, mass_index.round(1)),
            "Baseline pressure (mmHg)": baseline.round(),
            "Systolic pressure (mmHg)": pressure,
            "Pressure controlled": is_controlled,
        }
    )

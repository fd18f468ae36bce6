"""A simulated trial with a time to an event."""

import numpy as np
import pandas as pd

_PATIENTS = 420
_SITES = ("North", "South", "West")
_BLOCK = (0, 0, 0, 1, 1, 1)  # 1 is the drug
_HAZARD_RATIO = 0.6  # given the covariates
_MEAN_MONTHS_TO_RELAPSE = 24  # on placebo at the first site, with average covariates
_LONGEST_FOLLOW_UP = 36  # months


def relapse_trial() -> pd.DataFrame:
    """Return the same trial on every call, randomized in blocks of six within each site."""
    rng = np.random.default_rng(11)
    n = _PATIENTS
    site = rng.integers(len(_SITES), size=n)
    arm = np.empty(n, int)
    for site_index in range(len(_SITES)):
        at_site = site == site_index
        blocks = rng.permuted(np.tile(_BLOCK, (n // len(_BLOCK), 1)), axis=1)
        arm[at_site] = blocks.ravel()[: at_site.sum()]

    age, severity, marker = rng.standard_normal((3, n))
    risk_score = 0.2 * site + 0.2 * age + 0.7 * severity + 0.5 * marker
    hazard = np.exp(risk_score) * _HAZARD_RATIO**arm / _MEAN_MONTHS_TO_RELAPSE
    relapse = rng.exponential(1 / hazard)
    follow_up = np.minimum(rng.uniform(6, 80, n), _LONGEST_FOLLOW_UP)
    lacks_severity = rng.random(n) < 0.12
    lacks_marker = rng.random(n) < 0.25
    return pd.DataFrame(
        {
            "Patient": np.arange(n) + 1,
            "Site": np.array(_SITES)[site],
            "Arm": np.where(arm, "Drug", "Placebo"),
            "Age (years)": (48 + 11 * age).round(),
            "Severity score": np.where(lacks_severity, np.nan, (30 + 6 * severity).round()),
            "Biomarker": np.where(lacks_marker, np.nan, (12 + 3 * marker).round(1)),
            "Months": np.ceil(10 * np.minimum(relapse, follow_up)) / 10,
            "Status": np.where(relapse <= follow_up, "Relapsed", "Censored"),
        }
    )

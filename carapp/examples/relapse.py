"""A simulated trial with a time to an event."""

import numpy as np
import pandas as pd


def relapse_trial() -> pd.DataFrame:
    """Given the covariates, the drug's hazard ratio is 0.6."""
    rng, n = np.random.default_rng(11), 420
    site, arm = rng.integers(3, size=n), np.empty(n, int)
    for each in range(3):
        blocks = rng.permuted(np.tile([0, 0, 0, 1, 1, 1], (n // 6, 1)), axis=1)
        arm[site == each] = blocks.ravel()[: (site == each).sum()]
    age, severity, marker = rng.standard_normal((3, n))
    hazard = np.exp(0.2 * site + 0.2 * age + 0.7 * severity + 0.5 * marker) * 0.6**arm / 24
    relapse, follow_up = rng.exponential(1 / hazard), np.minimum(rng.uniform(6, 80, n), 36)
    return pd.DataFrame(
        {
            "Patient": np.arange(n) + 1,
            "Site": np.array(["North", "South", "West"])[site],
            "Arm": np.where(arm, "Drug", "Placebo"),
            "Age (years)": (48 + 11 * age).round(),
            "Severity score": np.where(rng.random(n) < 0.12, np.nan, (30 + 6 * severity).round()),
            "Biomarker": np.where(rng.random(n) < 0.25, np.nan, (12 + 3 * marker).round(1)),
            "Months": np.ceil(10 * np.minimum(relapse, follow_up)) / 10,
            "Status": np.where(relapse <= follow_up, "Relapsed", "Censored"),
        }
    )

"""Cluster trials, matched pairs and competing risks for the tests."""

from dataclasses import replace

import numpy as np
import pandas as pd

from carcore import Plan
from tests.support import REFERENCE, shared_table

FOLDER = REFERENCE / "clusters"
CLINICS = Plan(
    "y", "arm", "control", ["region"], ["age", "score", "smoking", "beds"], cluster="clinic"
)
PAIRS = Plan("y", "arm", "0", ["pair"], ["base", "age"])
COMPETING = Plan(
    "months",
    "arm",
    "0",
    ["site"],
    ["age", "marker", "grade"],
    status="status",
    event="relapse",
    competing=["death"],
    horizon=24,
)
_REAL = {
    "achievement_awards": Plan(
        "Bagrut_status",
        "treated",
        "0",
        ["pair"],
        ["sex", "father_ed", "lagscore_gaps", "school_rate_gaps"],
        cluster="school_id",
    ),
    "ppact": Plan(
        "PEGS",
        "INTERVENTION",
        "0",
        covariates=["AGE", "FEMALE", "comorbid", "pain_count", "PEGS_bl", "BL_avg_daily", "n"],
        cluster="CLUST",
    ),
}


def table_of(name):
    return shared_table(f"{name}.csv" if name in _REAL else f"clusters/{name}.csv")


def frame_of(name):
    return pd.read_csv(FOLDER / f"{name}.csv")


def cluster_plan(name, **choices):
    return replace(_REAL.get(name, CLINICS), **choices)


def make_clinics(seed=0, sizes=(5, 9, 14, 22) * 6, regions=2, arms=("control", "treated")):
    """A trial for ``CLINICS``. Clinics alternate between the arms, within regions."""
    rng = np.random.default_rng(seed)
    clinic = np.repeat(np.arange(len(sizes)), rng.permutation(sizes))
    n = len(clinic)
    beds = rng.integers(50, 400, len(sizes))
    age, score = rng.normal(55, 10, n), rng.normal(20, 5, n)
    arm = clinic % len(arms)
    y = 0.3 * age + score + 2 * (arm > 0) + rng.normal(0, 3, len(sizes))[clinic]
    y += rng.normal(0, 6, n)
    return pd.DataFrame(
        {
            "clinic": [f"C{number + 1}" for number in clinic],
            "region": [f"R{number + 1}" for number in clinic * regions // len(sizes)],
            "arm": np.array(arms)[arm],
            "y": y,
            "response": (y > 38).astype(int),
            "age": age,
            "score": np.where(rng.random(n) < 0.15, np.nan, score),
            "smoking": rng.choice(["never", "former", "current"], n),
            "beds": beds[clinic].astype(float),
        }
    )

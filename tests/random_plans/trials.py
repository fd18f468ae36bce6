"""Random trials that hold an outcome of every type, as a wide table and as a long one."""

import numpy as np
import pandas as pd

ARMS = ("placebo", "low", "mid", "high")
VISITS = ("Week 4", "Week 8", "Week 12")
REASONS = ("rescue", "side effect")
GRADES = ("none", "mild", "moderate", "severe")
# Measured once, at the last visit.
FINAL_OUTCOMES = ("weight", "cured", "grade", "episodes", "years", "months", "ended", "died")


def draw_patients(rng):
    """A row per patient. Some trials are small enough for estimators to fail."""
    n = int(rng.choice([30, 90, 160, 300], p=[0.1, 0.3, 0.3, 0.3]))
    patients = _baseline(rng, n)
    patients["arm"] = _allocate(rng, patients["site"])
    dose = patients["arm"].map({arm: place for place, arm in enumerate(ARMS)})
    prognosis = 0.03 * (patients["age"] - 55) + 0.1 * (patients["base"] - 30)
    prognosis += 0.2 * (patients["smoker"] == "yes") + rng.choice([0, -0.15, -0.4]) * dose
    patients = patients.assign(**_outcomes(rng, prognosis.to_numpy()))
    return _with_dropout(rng, _with_gaps(rng, patients))


def _baseline(rng, n):
    sites = [f"site {letter}" for letter in "ABCDEF"[: rng.integers(2, 7)]]
    return pd.DataFrame(
        {
            "id": [f"P{number:03}" for number in range(n)],
            "site": rng.choice(sites, n, p=rng.dirichlet(np.full(len(sites), 4))),
            "sex": rng.choice(["female", "male"], n),
            "region": rng.choice(["east", "north", "west"], n, p=[0.5, 0.35, 0.15]),
            "eligible": rng.choice(["Y", "N"], n, p=[0.9, 0.1]),
            "age": rng.normal(55, 10, n).round(1),
            "base": rng.normal(30, 4, n).round(2),
            "lab": rng.gamma(6, 2, n).round(2),
            "smoker": rng.choice(["ex", "no", "yes"], n),
        }
    )


def _allocate(rng, site):
    """Permuted blocks within sites, for two to four arms, in equal or unequal ratio."""
    block = list(ARMS[: rng.choice([2, 2, 3, 4])])
    if rng.random() < 0.3:
        block.append(block[-1])
    arm = np.empty(len(site), object)
    for members in site.groupby(site).indices.values():
        blocks = [rng.permutation(block) for _ in range(len(members) // len(block) + 1)]
        arm[members] = np.concatenate(blocks)[: len(members)]
    return arm


def _outcomes(rng, prognosis):
    n = len(prognosis)
    own_level = rng.normal(size=n)
    years = rng.uniform(0.5, 2, n).round(2)
    death = rng.exponential(20 * np.exp(-prognosis))
    end_of_study = rng.uniform(15, 40, n)
    months = np.minimum(death, end_of_study).round(1) + 0.1
    began = pd.Timestamp("2021-01-04") + pd.to_timedelta(2 * np.arange(n), "D")
    outcomes = {
        visit: (30 + 4 * prognosis + 2 * own_level + rng.normal(0, 2, n)).round(2)
        for visit in VISITS
    }
    return outcomes | {
        "weight": (30 * np.exp(0.1 * prognosis + rng.normal(0, 0.1, n))).round(2),
        "cured": np.where(rng.logistic(size=n) > prognosis + rng.choice([0, 2]), "Yes", "No"),
        "grade": np.array(GRADES)[np.digitize(prognosis + rng.logistic(size=n), [-1, 0, 1.5])],
        "episodes": rng.poisson(years * rng.gamma(2, 1, n) * np.exp(prognosis)),
        "years": years,
        "months": months,
        "began": began.strftime("%Y-%m-%d"),
        "ended": (began + pd.to_timedelta(30 * months, "D")).strftime("%Y-%m-%d"),
        "died": (death < end_of_study).astype(int),
    }


def _with_gaps(rng, patients):
    for column in ("lab", "smoker"):
        share = rng.choice([0, 0.1, 0.3])
        patients[column] = patients[column].mask(rng.random(len(patients)) < share)
    return patients


def _with_dropout(rng, patients):
    """A patient who leaves has no later visit and no final outcome."""
    chance = rng.choice([0, 0.04, 0.1])
    has_left = np.zeros(len(patients), bool)
    for visit in VISITS:
        has_left |= rng.random(len(patients)) < chance
        patients[visit] = patients[visit].mask(has_left)
    for column in FINAL_OUTCOMES:
        patients[column] = patients[column].mask(has_left)
    return patients


def with_events(rng, patients):
    """A fifth have an intercurrent event, after which they may still be seen."""
    has_event = rng.random(len(patients)) < 0.2
    return patients.assign(
        stopped_at=pd.Series(rng.choice(VISITS, len(patients))).where(has_event),
        stopped_for=pd.Series(rng.choice(REASONS, len(patients))).where(has_event),
    )


def as_long(patients):
    """A row per patient and visit, with the visits' values in ``score``.

    Everyone has a row at baseline. A visit that was missed has no row.
    """
    common = patients.drop(columns=list(VISITS))
    rows = [
        common.assign(
            visit="Baseline", score=patients["base"], **dict.fromkeys(FINAL_OUTCOMES, np.nan)
        )
    ]
    for visit in VISITS:
        at_visit = common.assign(visit=visit, score=patients[visit])
        if visit != VISITS[-1]:
            at_visit[list(FINAL_OUTCOMES)] = np.nan
        rows.append(at_visit[at_visit["score"].notna()])
    return pd.concat(rows).sort_values("id", kind="stable").reset_index(drop=True)

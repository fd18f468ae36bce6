"""Trials for the tests."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from carcore import Plan, analyze, read_table

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
PLAN = Plan("y", "arm", "control", ["site"], ["age", "lab", "smoker"])
EVENTS = pd.read_csv(REFERENCE / "synthetic_events.csv")
TIMES = Plan(
    "months", "arm", "0", ["site"], ["age", "male", "marker", "egfr", "score"], status="event"
)
COUNTS = replace(TIMES, outcome="count", status=None, outcome_type="count", exposure="years")
VISITS = pd.read_csv(REFERENCE / "synthetic_visits.csv")
REPEATED = Plan(
    "y",
    "arm",
    "C",
    ["site"],
    ["base", "age", "bmi", "crp", "smoke", "egfr"],
    subject="id",
    visits={"column": "week"},
)
WEEK_24 = {"PARAMCD": ["ACTOT"], "AVISIT": ["Week 24"], "ANL01FL": ["Y"], "DTYPE": [""]}
ODD_TEXTS = (
    "<script>alert(1)</script>",
    "=1+1",
    "$x$ #hash `tick`",
    "![p](/odd.png)",
    "\"Größe\" 'β' *a* <b>%{x}",
)


def shared(path):
    file = ROOT.parent / "shared" / "data" / path
    if not file.exists():
        pytest.skip("needs the real data in ../shared")
    return file


@cache
def shared_table(name):
    if (REFERENCE / name).exists():
        return read_table(REFERENCE / name)
    return read_table(shared(f"trials/{name}"))


def make_trial(seed=0, n=240, arms=("control", "treated"), sites="ABC", gaps=0.2):
    """Balanced within sites. An arm named twice gets twice the patients."""
    rng = np.random.default_rng(seed)
    site, arm = np.arange(n) * len(sites) // n, np.resize(arms, n)
    age, lab, smoker = rng.normal(50, 10, n), rng.gamma(3, 2, n), rng.choice(["no", "ex", "yes"], n)
    y = (
        0.1 * age
        + 0.3 * lab * (1 + site)
        + (arm != arms[0]) * (1 + 0.05 * age)
        + rng.normal(size=n)
    )
    frame = pd.DataFrame(
        {
            "y": y,
            "arm": arm,
            "site": np.array(list(sites))[site],
            "age": age,
            "lab": lab,
            "smoker": smoker,
        }
    )
    for column in ("lab", "smoker"):
        frame[column] = frame[column].mask(rng.random(n) < gaps)
    return frame


def redcap_trial():
    """A row per event, the arm on the first alone. A dropout's last row is blank or absent."""
    rng, sizes, lost = np.random.default_rng(3), (86, 84, 84), (21, 43, 35)
    arm = np.repeat(["placebo", "high", "low"], sizes)
    left = np.concatenate([np.arange(n) < k for n, k in zip(sizes, lost, strict=True)])
    ids, score = np.arange(254) + 1001, rng.normal(24, 8, 254).round()
    first = pd.DataFrame(
        {"record_id": ids, "redcap_event_name": "baseline_arm_1", "arm": arm, "score": score}
    )
    last = first.assign(
        redcap_event_name="week_24_arm_1",
        arm=None,
        score=np.where(left, np.nan, score + rng.normal(2, 4, 254).round()),
    )
    plan = Plan(
        "score",
        "arm (baseline)",
        covariates=["score (baseline)"],
        subject="record_id",
        filters={"redcap_event_name": ["week_24_arm_1"]},
        baseline={
            "columns": ["arm", "score"],
            "filters": {"redcap_event_name": ["baseline_arm_1"]},
        },
    )
    return pd.concat([first, last[~left | (ids % 3 == 0)]]).sort_values("record_id"), plan


def as_binary(frame, share=0.4):
    return frame.assign(y=np.where(frame.y > frame.y.quantile(1 - share), "Yes", "No"))


def odd_trial():
    """Every name and label is something that a renderer could take for markup."""
    script, formula, maths, image, quotes = ODD_TEXTS
    frame = make_trial(arms=(script, formula), sites=[maths, image, quotes])
    frame.loc[:9, "y"] = np.nan
    frame = frame.rename(
        columns={"y": maths, "arm": formula, "site": script, "lab": image, "smoker": quotes}
    )
    plan = Plan(maths, formula, script, [script], ["age", image, quotes], benefit="higher")
    return frame, replace(plan, title=script, comments=" ".join(ODD_TEXTS) + "\nstop('ran')")


def run(frame, **choices):
    return analyze(frame, replace(PLAN, **choices))


def numbers(results):
    return results.to_frame()[["estimate", "se"]].to_numpy()

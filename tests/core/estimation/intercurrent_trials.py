"""The trials behind tests/reference/intercurrent, as the arrays that the estimators take."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from carcore import Plan, prepare
from carcore.estimation.imputation.strategies import NO_EVENT, Events, code_of
from carcore.estimation.regressors import build_regressors
from tests.support import REFERENCE, shared

BY_REASON = {
    "adverse event": "jump_to_reference",
    "lack of efficacy": "copy_increments",
    "rescue": "hypothetical",
    "moved away": "treatment_policy",
}
_ANTIDEPRESSANT = {"subject": "PATIENT", "visits": {"column": "VISIT"}}
PLANS = {
    "antidepressant": Plan("CHANGE", "THERAPY", "PLACEBO", [], ["BASVAL"], **_ANTIDEPRESSANT),
    "antidepressant_strata": Plan(
        "CHANGE", "THERAPY", "PLACEBO", ["GENDER"], ["BASVAL_GAPS"], **_ANTIDEPRESSANT
    ),
    "synthetic": Plan(
        "y",
        "arm",
        "Placebo",
        ["site"],
        ["base", "age", "bmi", "crp", "smoke"],
        subject="id",
        visits={"column": "week"},
    ),
}


def reference(name):
    return pd.read_csv(REFERENCE / "intercurrent" / f"{name}.csv", dtype={"visit": str})


def frame_of(data):
    if data == "synthetic":
        return pd.read_csv(REFERENCE / "synthetic_intercurrent.csv")
    return pd.read_csv(shared("trials/antidepressant.csv"))


@dataclass(frozen=True)
class Arrays:
    arms: tuple
    visits: tuple
    arm: np.ndarray
    columns: np.ndarray
    y: np.ndarray
    first: np.ndarray  # -1 without an event
    reason: pd.Series | None

    @property
    def inputs(self):
        return self.arm, len(self.arms), self.columns, self.y

    def events(self, strategy):
        if strategy == "by_reason":
            codes = [code_of(BY_REASON.get(why, "hypothetical")) for why in self.reason]
        else:
            codes = code_of(strategy)
        return Events(np.where(self.first < 0, NO_EVENT, codes), self.first)

    def weights(self, row):
        """The weights of the visits and of the arms in a row of reference numbers."""
        visits = np.array([row.visit in (visit, "average") for visit in self.visits], float)
        arms = np.array([arm == row.arm for arm in self.arms], float)
        if getattr(row, "quantity", "effect") == "effect":
            arms[0] = -1
        return visits / visits.sum(), arms


@cache
def arrays_of(data, regressors="mim"):
    frame = frame_of(data)
    trial = prepare(frame, PLANS[data])
    batch = trial.batch
    dummies = np.eye(batch.n_strata)[batch.stratum[0]]
    columns = np.hstack(
        [dummies - dummies.mean(0), build_regressors(batch).leading(regressors)[0].T]
    )
    patients = frame.drop_duplicates(trial.plan.subject)
    event_visit = patients["event_week" if data == "synthetic" else "EVENT_VISIT"]
    first = pd.Index(map(float, trial.outcome.visits)).get_indexer(event_visit)
    return Arrays(
        trial.arms,
        trial.outcome.visits,
        batch.arm[0],
        columns,
        trial.outcome.by_visit,
        first,
        patients.get("event_reason"),
    )

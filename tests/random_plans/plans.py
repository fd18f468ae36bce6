"""Random plans for the trials of ``trials.py``. A new feature adds its keys here."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.catalog import REFERENCE_BASED
from tests.random_plans.designs import FIRST_SEED, with_design
from tests.random_plans.trials import GRADES, REASONS, VISITS, draw_patients, with_events

KINDS = ("continuous", "binary", "ordinal", "count", "time_to_event", "repeated")


@dataclass(frozen=True)
class Case:
    """A wide table and a plan for it. The plan's keys are kept apart by what they describe."""

    patients: pd.DataFrame
    shared: dict  # who is analysed, and what is adjusted for
    outcome: dict  # the primary endpoint
    endpoints: list  # the secondary ones
    family: dict  # subgroups, multiplicity, other populations and what the report describes

    @property
    def keys(self):
        return self.shared | self.outcome | self.family | {"endpoints": self.endpoints}


def draw_case(seed):
    """Successive seeds take the types of outcome in turn."""
    rng = np.random.default_rng([21, seed])
    patients = draw_patients(rng)
    kind = KINDS[seed % len(KINDS)]
    outcome = _outcome_keys(rng, kind)
    other_kinds = rng.permutation([other for other in KINDS if other != kind])
    endpoints = [
        {"name": f"Secondary {other}"} | _outcome_keys(rng, other)
        for other in other_kinds[: rng.choice([0, 1, 2])]
    ]
    shared = _population_keys(rng, patients) | _adjustment_keys(rng)
    if kind != "time_to_event" and rng.random() < 0.3:
        shared["missing_outcome"] = "weight"
    family = _family_keys(rng, endpoints) | _report_keys(rng, shared)
    if kind in ("continuous", "binary", "repeated") and seed // len(KINDS) % 3:
        patients = with_events(rng, patients)
        outcome |= _strategy_keys(rng, kind, outcome, shared)
    case = Case(patients, shared, outcome, endpoints, family)
    return with_design(case, seed, rng) if seed >= FIRST_SEED else case


def _strategy_keys(rng, kind, outcome, shared):
    """Intercurrent events, with the choices that go with them and with the mixed model."""
    keys = {}
    if kind == "binary":
        strategies = "composite", "composite", "hypothetical"
        keys["benefit"] = outcome["benefit"] or "higher"
        keys["missing_outcome"] = _pick(rng, "failure", "drop")
    else:
        strategies = ("hypothetical", "treatment_policy", *REFERENCE_BASED)
    by_reason = {reason: _pick(rng, *strategies) for reason in REASONS}
    strategy = _pick(rng, by_reason, _pick(rng, *strategies))
    keys["intercurrent"] = {"strategy": strategy, "reason": "stopped_for"}
    rules = ["robust", "anchored"]
    if kind == "repeated":
        keys["intercurrent"]["visit"] = "stopped_at"
        keys["primary"] = _pick(rng, None, None, "mmrm_imp")
        keys["visits"] = outcome["visits"] | {
            "covariance": _pick(rng, ["us", "ar1h"], ["toep"], ["csh"]),
            "shared": _pick(rng, [], shared["strata"], shared["covariates"][:1]),
        }
        rules.append("kenward_roger")
    if kind != "binary" and shared.get("missing_outcome") != "weight":
        keys["variance"] = _pick(rng, *rules)
    return keys


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _population_keys(rng, patients):
    keys = {"treatment": "arm", "control": "placebo", "subject": "id"}
    keys["filters"] = _pick(rng, {}, {}, {"eligible": ["Y"]}, {"age": {"at_least": 42}})
    arms = sorted(set(patients["arm"]) - {"placebo"})
    if len(arms) > 1 and rng.random() < 0.2:
        keys["arms"] = arms[1:]
    return keys


def _adjustment_keys(rng):
    keys = {
        "strata": _pick(rng, [], ["site"], ["site"], ["site", "sex"]),
        "covariates": [name for name in ("age", "base", "lab", "smoker") if rng.random() < 0.7],
        "impute": _pick(rng, "mean", "mean", "median"),
        "level": _pick(rng, 0.95, 0.95, 0.9),
        "design": _pick(rng, None, "simple", "block"),
    }
    if keys["strata"]:
        keys |= _pick(rng, {}, {}, {"strata_model": "additive"}, {"pool_strata_smaller_than": 12})
    return keys


def _family_keys(rng, endpoints):
    by_age = {"column": "age", "cuts": [55]}
    keys = {"subgroups": _pick(rng, [], [{"column": "region"}], [{"column": "sex"}, by_age])}
    if endpoints:
        keys["multiplicity"] = _pick(rng, "none", "holm", "sequence")
    return keys


def _report_keys(rng, shared):
    lifted = {column: [] for column in shared["filters"]}
    filters = _pick(rng, None, lifted or {"eligible": ["Y"]}, {"region": ["east", "north"]})
    return {
        "populations": [{"name": "other", "filters": filters}] if filters else [],
        "describe": _pick(rng, [], ["region", "eligible"]),
        "value_labels": _pick(rng, {}, {"eligible": {"Y": "Met", "N": "Not met"}}),
    }


def _outcome_keys(rng, kind):
    keys = _OUTCOME_KEYS[kind](rng)
    keys["benefit"] = _pick(rng, None, "higher", "lower")
    if keys["benefit"] and rng.random() < 0.5:
        keys["margin"] = _margin(keys["measure"], keys["benefit"])
    return keys


def _margin(measure, benefit):
    distances = {"difference": 0.15, "rate_difference": 0.5, "win_probability": 0.1}
    distances |= {"rmst_difference": 1, "survival_difference": 0.1}
    if measure in distances:
        return distances[measure]
    higher_ratio_is_better = (benefit == "higher") != (measure == "hazard_ratio")
    return 0.75 if higher_ratio_is_better else 1.3


def _continuous(rng):
    keys = {"outcome": "weight", "measure": "difference"}
    on_log_scale = {"transform": "log", "measure": "geometric_mean_ratio"}
    return keys | _pick(rng, {}, {}, {"change_from": "base"}, on_log_scale)


def _binary(rng):
    keys = _pick(
        rng,
        {"outcome": "cured", "event": "Yes"},
        {"outcome": "cured", "event": "No"},
        {"outcome": "grade", "event": ["moderate", "severe"]},
        {"outcome": "weight", "responder": {"at_most": 29}},
    )
    return keys | {"measure": _pick(rng, "difference", "difference", "risk_ratio", "odds_ratio")}


def _ordinal(rng):
    measure = _pick(rng, "win_odds", "win_probability")
    return {"outcome": "grade", "order": list(GRADES), "measure": measure}


def _count(rng):
    return {
        "outcome": "episodes",
        "outcome_type": "count",
        "exposure": _pick(rng, "years", "years", None),
        "measure": _pick(rng, "rate_ratio", "rate_difference"),
        "per": _pick(rng, None, {"amount": 2, "name": "two years"}),
    }


def _time_to_event(rng):
    keys = {"outcome": "months", "status": "died", "event": 1, "measure": "hazard_ratio"}
    keys["ties"] = _pick(rng, "breslow", "efron")
    if rng.random() < 0.25:
        keys |= {"outcome": "ended", "start": "began"}
    elif rng.random() < 0.6:
        keys["horizon"] = 12
        keys["measure"] = _pick(rng, "hazard_ratio", "rmst_difference", "survival_difference")
    return keys


def _repeated(rng):
    primary = _pick(rng, VISITS[-1], VISITS[-1], VISITS[1], "average")
    visits = {"columns": list(VISITS), "primary": primary}
    keys = {"outcome": VISITS[-1], "visits": visits, "measure": "difference"}
    keys["primary"] = _pick(rng, None, "mmrm_by_arm")
    return keys | _pick(rng, {}, {"change_from": "base"})


_OUTCOME_KEYS = {
    "continuous": _continuous,
    "binary": _binary,
    "ordinal": _ordinal,
    "count": _count,
    "time_to_event": _time_to_event,
    "repeated": _repeated,
}

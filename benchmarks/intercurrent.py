"""Reference-based imputation and Kenward-Roger: how often they cover, and how long they take."""

import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.publish import machine, markdown, publish
from benchmarks.real_trials import allocate
from carcore import Plan, analyze, read_table
from carcore.estimation.effect import critical_value
from carcore.estimation.imputation.cmi import Cmi
from carcore.estimation.imputation.strategies import NO_EVENT, Events, code_of
from carcore.estimation.repeated.fit import Model
from carcore.estimation.repeated.mmrm import Contrast, Mmrm

TRIALS = 2_000
ANTIDEPRESSANT = Path(__file__).parents[2] / "shared" / "data" / "trials" / "antidepressant.csv"
ARM_LESS_CONTROL = np.array([-1.0, 1.0])


@dataclass(frozen=True)
class Drawn:
    """A trial in which patients who have an event do jump to reference."""

    arm: np.ndarray
    site: np.ndarray
    x: np.ndarray  # (n, 3) covariates, two of which lack their high values
    y: np.ndarray  # (n, T) as observed
    first: np.ndarray  # the first visit that an event affects, or T

    @property
    def columns(self) -> np.ndarray:
        """The strata and the regressors of the missing indicator method."""
        filled = np.where(np.isnan(self.x), np.nanmean(self.x, 0), self.x)
        columns = np.hstack([np.eye(4)[self.site], filled, np.isnan(self.x[:, 1:])])
        return np.asarray(columns - columns.mean(0))

    @property
    def events(self) -> Events:
        has_event = self.first < self.y.shape[1]
        strategy = np.where(has_event, code_of("jump_to_reference"), NO_EVENT)
        return Events(strategy, self.first)


def draw(seed: int, n: int, effect: float, followed_up: float, visits: int = 4) -> Drawn:
    """About a third have an event, which is likelier after a poor outcome. The SD rises to 1.6."""
    rng = np.random.default_rng(seed)
    site = rng.integers(4, size=n)
    arm = allocate(rng, site)
    x = rng.standard_normal((n, 3))
    lags = np.abs(np.subtract.outer(range(visits), range(visits)))
    sd = np.linspace(1, 1.6, visits)
    noise = rng.multivariate_normal(np.zeros(visits), np.outer(sd, sd) * (0.3 + 0.7 * 0.7**lags), n)
    untreated = noise + (0.2 * site + 0.5 * x[:, 0] + 0.4 * x[:, 1])[:, None]
    treated = untreated + np.outer(effect * arm, np.linspace(0.3, 1, visits))

    stops = rng.random((n, visits - 1)) < expit(-0.7 - np.log(visits - 1) - 0.7 * treated[:, :-1])
    is_affected = np.pad(stops.cumsum(1) > 0, ((0, 0), (1, 0)))
    y = np.where(is_affected, untreated, treated)
    is_lost = is_affected & (rng.random((n, 1)) >= followed_up)
    x[:, 1:][rng.random((n, 2)) < expit(-1.8 + x[:, 1:])] = np.nan
    return Drawn(arm, site, x, np.where(is_lost, np.nan, y), (~is_affected).sum(1))


def true_effect(effect: float) -> float:
    """At the last visit, only those who are still on treatment have its effect."""
    huge = draw(0, 400_000, effect, 0)
    return effect * float((huge.first[huge.arm == 1] == huge.y.shape[1]).mean())


def covers(contrast: Contrast, truth: float) -> float:
    if contrast.fault:
        return np.nan
    half_width = critical_value(contrast.df, 0.95) * np.sqrt(contrast.variance)
    return float(abs(contrast.estimate - truth) <= half_width)


def jump_to_reference(n: int, effect: float, followed_up: float) -> dict[str, object]:
    truth = true_effect(effect)
    rows = []
    for seed in range(1, TRIALS + 1):
        trial = draw(seed, n, effect, followed_up)
        fit = Cmi.of(trial.arm, 2, trial.columns, trial.y, trial.events, Model())
        robust = fit.contrast(np.eye(4)[-1], ARM_LESS_CONTROL, "robust")
        anchored = fit.contrast(np.eye(4)[-1], ARM_LESS_CONTROL, "anchored")
        rows.append((robust.estimate - truth, covers(robust, truth), covers(anchored, truth)))
    bias, robust_coverage, anchored_coverage = np.nanmean(rows, 0)
    return {
        "patients": n,
        "true effect": truth,
        "followed after an event": f"{followed_up:.0%}",
        "bias": bias,
        "`robust`": robust_coverage,
        "`anchored`": anchored_coverage,
        "unavailable": int(np.isnan(rows).any(1).sum()),
    }


def type_one_error(n: int, structure: str) -> dict[str, object]:
    rules = "model", "kenward_roger", "robust"
    rows = []
    for seed in range(1, TRIALS + 1):
        trial = draw(seed, n, 0, 0)
        fit = Mmrm(trial.arm, 2, trial.columns, trial.y, Model([structure]))
        contrasts = [fit.contrast(np.eye(4)[-1], ARM_LESS_CONTROL, rule) for rule in rules]
        rows.append([1 - covers(contrast, 0) for contrast in contrasts])
    errors = {f"`{rule}`": error for rule, error in zip(rules, np.nanmean(rows, 0), strict=True)}
    return {"patients": n, "covariance": f"`{structure}`", **errors}


def seconds(data: object, plan: Plan) -> float:
    """For `cmi_mim` at every visit, and for its strata-only benchmark."""
    plan = replace(plan, primary="cmi_mim", estimators=["cmi_mim"])
    start = time.process_time()
    results = analyze(data, plan)  # type: ignore[arg-type]
    assert results.primary.available
    return time.process_time() - start


def as_frame(trial: Drawn) -> tuple[pd.DataFrame, Plan]:
    visits = [f"y{visit + 1}" for visit in range(trial.y.shape[1])]
    covariates = ["x1", "x2", "x3"]
    frame = pd.DataFrame(np.hstack([trial.y, trial.x]), columns=visits + covariates)
    keys = {
        "outcome": visits[-1],
        "treatment": "arm",
        "control": "0",
        "strata": ["site"],
        "covariates": covariates,
        "visits": {"columns": visits},
        "intercurrent": {"strategy": "jump_to_reference"},
    }
    return frame.assign(arm=trial.arm, site=trial.site), Plan.from_dict(keys)


def speed() -> None:
    keys = {
        "outcome": "CHANGE",
        "treatment": "THERAPY",
        "control": "PLACEBO",
        "covariates": ["BASVAL"],
        "subject": "PATIENT",
        "visits": {"column": "VISIT"},
        "intercurrent": {"strategy": "jump_to_reference"},
    }
    real = seconds(read_table(ANTIDEPRESSANT), Plan.from_dict(keys))
    rows = [("The antidepressant trial, 172 patients", real, "0.5")]
    for n, target in (2_000, "5"), (100_000, "60"):
        rows.append((f"{n:,} patients", seconds(*as_frame(draw(1, n, 0.6, 0))), target))
    table = pd.DataFrame(rows, columns=["trial", "seconds", "target"])
    publish("performance.md", "imputation speed", markdown(table, 2), f"{machine()}, one core.")


def coverage() -> None:
    settings = (100, 0, 0.5), (100, 0.6, 0), (300, 0, 0), (300, 0.6, 0.5)
    table = pd.DataFrame([jump_to_reference(*setting) for setting in settings])
    publish("validation.md", "imputation coverage", markdown(table))


def structures() -> None:
    settings = (50, "us"), (200, "toeph"), (200, "ar1"), (200, "cs")
    table = pd.DataFrame([type_one_error(*setting) for setting in settings])
    publish("validation.md", "structures", markdown(table))


PARTS = {"coverage": coverage, "structures": structures, "speed": speed}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

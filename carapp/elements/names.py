"""Arms and estimators as readers meet them: by their labels, and the arms in order of dose."""

import re
from collections.abc import Iterable

from carcore import Estimate, Results
from carcore.catalog import ESTIMATORS, MEASURES, MISSING_METHODS, REGRESSIONS
from carcore.preparation import Trial
from carcore.table import PLAIN_NUMBER


def arm_name(trial: Trial, arm: str) -> str:
    """The arm's name in a sentence, where a bare number or letter needs "arm" before it."""
    label = trial.arm_label(arm)
    return f"arm {label}" if re.fullmatch(f"{PLAIN_NUMBER}|[A-Za-z]", label) else label


def arm_heading(trial: Trial, arm: str) -> str:
    """The arm's name where it stands alone or starts a sentence: "Arm 2", or its label as it is."""
    label = trial.arm_label(arm)
    return label if arm_name(trial, arm) == label else f"Arm {label}"


def shown_arms(trial: Trial) -> list[str]:
    """The arms' values in the data, in the order in which they are shown, control first."""
    return [trial.arms[index] for index in trial.arm_order]


def arm_headings(trial: Trial) -> list[str]:
    return [arm_heading(trial, arm) for arm in shown_arms(trial)]


def in_arm_order(trial: Trial, estimates: Iterable[Estimate]) -> list[Estimate]:
    arms = shown_arms(trial)
    return sorted(estimates, key=lambda estimate: arms.index(estimate.arm))


def shown_primaries(results: Results) -> list[Estimate]:
    return in_arm_order(results.trial, results.primaries)


def arm_prefix(results: Results, arm: str) -> str:
    """The opening of a remark on one comparison, as in "Arm 2: ". With two arms it is empty."""
    if len(results.primaries) <= 1:
        return ""
    return f"{arm_heading(results.trial, arm)}: "


def measure_name(trial: Trial, measure: str) -> str:
    """A measure's name. With competing events a hazard ratio answers a narrower question."""
    if measure == "hazard_ratio" and trial.plan.competing:
        return "Cause-specific hazard ratio"
    return MEASURES[measure].name


def adjustment_name(trial: Trial, missing: str) -> str:
    """What a way of handling gaps amounts to in this trial, which may have none."""
    if missing == "none" or not trial.covariates:
        return "strata only" if trial.is_stratified else "unadjusted"
    return MISSING_METHODS[missing] if trial.batch.gaps.any() else "with covariates"


def estimator_name(trial: Trial, estimator: str) -> str:
    """An estimator's label, without a word of gaps or strata that the trial lacks."""
    kind = ESTIMATORS[estimator]
    return kind.label.replace(MISSING_METHODS[kind.missing], adjustment_name(trial, kind.missing))


def regression_name(estimator: str) -> str:
    """What tells an estimator from the others that handle gaps as it does."""
    kind = ESTIMATORS[estimator]
    name = REGRESSIONS[kind.regression]
    return f"{name}, slopes by stratum" if kind.specific else name

"""The arms as readers meet them: by their labels, and in order of dose."""

import re
from collections.abc import Iterable

from carcore import Estimate, Results
from carcore.preparation import Trial
from carcore.table import PLAIN_NUMBER


def arm_name(trial: Trial, arm: str) -> str:
    """For a sentence, where a bare number or letter would not read as an arm."""
    label = trial.arm_label(arm)
    return f"arm {label}" if re.fullmatch(f"{PLAIN_NUMBER}|[A-Za-z]", label) else label


def shown_arms(trial: Trial) -> list[str]:
    return [trial.arms[index] for index in trial.arm_order]


def arm_headings(trial: Trial) -> list[str]:
    return [trial.arm_labels[index] for index in trial.arm_order]


def in_arm_order(trial: Trial, estimates: Iterable[Estimate]) -> list[Estimate]:
    return sorted(estimates, key=lambda each: shown_arms(trial).index(each.arm))


def shown_primaries(results: Results) -> list[Estimate]:
    return in_arm_order(results.trial, results.primaries)


def arm_prefix(results: Results, arm: str) -> str:
    """Opens a remark on one comparison, if there are several."""
    name = arm_name(results.trial, arm)
    named = name if name == results.trial.arm_label(arm) else name.replace("arm", "Arm", 1)
    return f"{named}: " * (len(results.primaries) > 1)

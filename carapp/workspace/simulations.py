"""Simulations inside the app: how much work is allowed, and loading a simulated trial."""

from collections.abc import Sequence

from carapp.workspace.state import Workspace
from carcore import Plan
from carcore.errors import LimitError
from carcore.simulation import Scenario

MOST_WORK = 200_000_000  # patients x estimators x trials, at up to 7 covariate columns
_DEARER = {"mpm": 15, "adaptive": 15}  # than one of the 20
_LEARNING = {"lasso_mim": 100_000, "learned_mim": 500_000}  # the work in even a small trial


def check_work(scenario: Scenario, trials: int, estimators: Sequence[str]) -> None:
    """Visitors share the machine, so a run is kept to about a minute."""
    population = scenario.population
    cost = sum(
        max([1, *(times for word, times in _DEARER.items() if word in name)]) for name in estimators
    )
    columns, cells = len(population.source), population.n_strata * population.n_arms
    size = max(scenario.n, 25 * cells) * max(1, columns / 7) ** 2
    learning = sum(_LEARNING.get(name, 0) for name in estimators)
    work = size * cost * (population.n_arms - 1)
    work += learning * (1 + scenario.n / 1000) * (1 + columns / 50)
    most = int(MOST_WORK / work)
    if trials > most:
        raise LimitError(
            f"That is more work than the app takes on: at most {most:,} trials with these "
            "settings. Use fewer trials, patients or estimators, or run car-adjust simulate, "
            "which has no cap."
        )


def open_simulated_trial(work: Workspace, scenario: Scenario, seed: int) -> None:
    """The run's first trial, mapped."""
    frame = scenario.trial(seed)
    allocation = dict(zip(("control", "treated"), scenario.ratio, strict=True))
    plan = Plan(
        "y",
        "arm",
        "control",
        ["stratum"],
        list(frame.columns[3:]),
        allocation=allocation,
        design=scenario.design,
    )
    work.open_demonstration("simulated.csv", frame.to_csv(index=False).encode(), plan)

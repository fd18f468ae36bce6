"""Simulations inside the app: how much work is allowed, and loading a simulated trial."""

from collections.abc import Sequence

from carapp.workspace.state import Workspace
from carcore import Plan
from carcore.errors import LimitError
from carcore.simulation import Scenario

MOST_WORK = 200_000_000  # patients x estimators x trials, at up to 7 covariate columns
_USUAL_COLUMNS = 7  # beyond these, the work grows with the square of their number
_PATIENTS_PER_CELL = 25  # an arm of a stratum costs at least as much as these
_DEARER = {"mpm": 15, "adaptive": 15}  # times the work of one of the 20, by a word in the name
_LEARNING = {"lasso_mim": 100_000, "learned_mim": 500_000}  # the work in even a small trial


def check_work(scenario: Scenario, trials: int, estimators: Sequence[str]) -> None:
    """Refuse a run of more than about a minute, since visitors share the machine."""
    most = int(MOST_WORK / _work_per_trial(scenario, estimators))
    if trials > most:
        raise LimitError(
            f"That is more work than the app takes on: at most {most:,} trials with these "
            "settings. Use fewer trials, patients or estimators, or run car-adjust simulate, "
            "which has no cap."
        )


def _work_per_trial(scenario: Scenario, estimators: Sequence[str]) -> float:
    population = scenario.population
    columns = len(population.source)
    cells = population.n_strata * population.n_arms
    patients = max(scenario.n, _PATIENTS_PER_CELL * cells)
    one_fit = patients * max(1, columns / _USUAL_COLUMNS) ** 2
    fitting = one_fit * sum(map(_relative_cost, estimators)) * (population.n_arms - 1)

    learning = sum(_LEARNING.get(name, 0) for name in estimators)
    return fitting + learning * (1 + scenario.n / 1000) * (1 + columns / 50)


def _relative_cost(estimator: str) -> int:
    return max((times for word, times in _DEARER.items() if word in estimator), default=1)


def open_simulated_trial(work: Workspace, scenario: Scenario, seed: int) -> None:
    """Load the first trial of a run into the workspace, with its columns mapped."""
    frame = scenario.trial(seed)
    allocation = dict(zip(("control", "treated"), scenario.ratio, strict=True))
    plan = Plan(
        outcome="y",
        treatment="arm",
        control="control",
        strata=["stratum"],
        covariates=list(frame.columns[3:]),
        allocation=allocation,
        design=scenario.design,
        title="A simulated trial",
        comments="These patients were simulated. The results say nothing of any real treatment.",
    )
    work.make_way()
    work.open_demonstration("simulated.csv", frame.to_csv(index=False).encode(), plan)
    work.files.simulated = work.table

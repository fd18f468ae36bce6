"""One-click lessons: a question, a picture, and a takeaway computed from the run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import plotly.graph_objects as go

from carapp.elements.numbers import number, percent
from carapp.figures import simulation as figures
from carcore.catalog import ESTIMATORS
from carcore.simulation import PaperModel, Scenario, Simulation, imbalance_by_design, simulate

TRIALS = 1200
Run = Callable[[Scenario, Sequence[str]], Simulation]  # simulates a scenario for some estimators


@dataclass(frozen=True)
class Answer:
    figure: go.Figure
    takeaway: str
    setting: str  # what was simulated, in words
    scenario: Scenario


@dataclass(frozen=True)
class Lesson:
    question: str
    _answer: Callable[[Run, int], Answer]

    def answer(
        self, seed: int = 1, progress: Callable[[float], object] = lambda share: None
    ) -> Answer:
        """Run the lesson's simulations. ``progress`` is told the share done of the current one."""

        def run(scenario: Scenario, estimators: Sequence[str]) -> Simulation:
            return simulate(
                scenario,
                TRIALS,
                seed,
                estimators=estimators,
                progress=lambda done: progress(done / TRIALS),
            )

        return self._answer(run, seed)


def _error_change(simulation: Simulation, estimator: str, against: str) -> str:
    """Return how an estimator's root mean squared error compares with another's: "12% less"."""
    ratio = simulation[estimator].rmse / simulation[against].rmse
    return f"{percent(abs(ratio - 1))} {'less' if ratio < 1 else 'more'}"


def _complete_cases(run: Run, seed: int) -> Answer:
    estimators = ["fisher_cc", "fisher_mim"]
    simulation = run(Scenario(PaperModel(2, covariates=7)), estimators)
    dropped = simulation["fisher_cc"]
    kept = simulation["fisher_mim"]
    takeaway = (
        f"The true effect is {kept.truth:g}. Complete cases are off by {number(dropped.bias, 2)} "
        f"on average, and {percent(dropped.coverage)} of their intervals hold the truth. Keeping "
        f"everyone is off by {number(kept.bias, 2)}, with {percent(kept.coverage)}. Patients with "
        "gaps respond differently, so dropping them changes the question."
    )
    setting = (
        f"{TRIALS:,} trials of 200, with an outcome that is linear in the covariates. The "
        "patients most likely to have gaps gain most from treatment."
    )
    figure = figures.distributions(simulation, estimators)
    return Answer(figure, takeaway, setting, simulation.scenario)


def _indicators(run: Run, seed: int) -> Answer:
    estimators = ["fisher_none", "fisher_ccov", "fisher_imp", "fisher_mim"]
    simulation = run(Scenario(PaperModel(2), n=400), estimators)
    complete = _error_change(simulation, "fisher_ccov", against="fisher_none")
    filled = _error_change(simulation, "fisher_imp", against="fisher_none")
    with_indicators = _error_change(simulation, "fisher_mim", against="fisher_none")
    takeaway = (
        f"Against the strata alone, the complete covariates give {complete} error. Filling the "
        f"gaps lets the other covariates in, for {filled}. Adding indicators of what was missing "
        f"gives {with_indicators}."
    )
    setting = (
        f"{TRIALS:,} trials of 400, with a linear outcome. Two of five covariates are "
        "missing for 15% of patients."
    )
    figure = figures.performance({"": simulation.summary}, "rmse")
    return Answer(figure, takeaway, setting, simulation.scenario)


def _unequal_allocation(run: Run, seed: int) -> Answer:
    estimators = ["lin_none", "fisher_mim", "lin_mim", "tom_mim"]
    simulation = run(Scenario(PaperModel(3), n=400, ratio=(3, 1)), estimators)
    fisher = _error_change(simulation, "fisher_mim", against="lin_none")
    lin = _error_change(simulation, "lin_mim", against="lin_none")
    tom = _error_change(simulation, "tom_mim", against="lin_none")
    takeaway = (
        f"Against the strata alone, ANCOVA has {fisher} error, Lin {lin} and ToM {tom}. "
        "ANCOVA takes its slopes mostly from the large arm, though the small arm is the one that "
        "needs adjusting."
    )
    setting = (
        f"{TRIALS:,} trials of 400, one treated to three controls. The outcome is not "
        "linear, and its slopes differ by arm. Lin fits slopes in each arm; ToM (tyranny of the "
        "minority) fits one set, weighted towards the small arm."
    )
    figure = figures.performance({"": simulation.summary}, "rmse")
    return Answer(figure, takeaway, setting, simulation.scenario)


def _slopes(run: Run, seed: int) -> Answer:
    estimators = ["tom_mim", "tom_mim_ss", "adaptive_mim"]
    slopes_differ = run(Scenario(PaperModel(1), n=300, ratio=(1, 2)), estimators)
    slopes_agree = run(Scenario(PaperModel(2, covariates=7), n=150, ratio=(1, 2)), estimators)

    def change(simulation: Simulation, estimator: str) -> str:
        return _error_change(simulation, estimator, against="tom_mim")

    takeaway = (
        "Where slopes truly differ, fitting them by stratum gives "
        f"{change(slopes_differ, 'tom_mim_ss')} error. Where they do not and the trial is "
        f"small, it gives {change(slopes_agree, 'tom_mim_ss')}. The adaptive estimator, this "
        f"project's extension, need not choose: {change(slopes_differ, 'adaptive_mim')} and "
        f"{change(slopes_agree, 'adaptive_mim')}."
    )
    setting = (
        f"{TRIALS:,} trials each at 2:1, with 5 and with 7 covariates. ToM (tyranny of the "
        "minority) is a regression that gives the small arm more weight."
    )
    summaries = {
        "Slopes differ; 300 patients": slopes_differ.summary,
        "Slopes are the same; 150 patients": slopes_agree.summary,
    }
    return Answer(figures.performance(summaries, "rmse"), takeaway, setting, slopes_differ.scenario)


def _designs(run: Run, seed: int) -> Answer:
    scenario = Scenario()
    imbalance = imbalance_by_design(scenario, TRIALS, seed)
    by_design = imbalance.set_index("design")
    stratum, margin = by_design["stratum"], by_design["margin"]
    takeaway = (
        f"Simple randomization leaves a stratum {stratum['simple']:.1f} patients off an even "
        f"split, blocks {stratum['block']:.1f} and a "
        f"biased coin {stratum['biased_coin']:.1f}. Minimization balances each factor "
        f"({margin['minimization']:.1f}) rather than each stratum ({stratum['minimization']:.1f})."
    )
    setting = f"{TRIALS:,} trials of 200 at 1:1, with two factors that make four strata."
    return Answer(figures.balance(imbalance), takeaway, setting, scenario)


def _coverage(run: Run, seed: int) -> Answer:
    simulation = run(Scenario(PaperModel(2)), ["fisher_mim"])
    overall = simulation["fisher_mim"]
    shown = simulation.draws("fisher_mim").head(100)
    holds_truth = (shown.ci_low <= overall.truth) & (overall.truth <= shown.ci_high)
    takeaway = (
        f"{holds_truth.sum()} of these 100 intervals hold the true effect, and "
        f"{percent(overall.coverage, 1)} of all {TRIALS:,} do. The 95% describes the method over "
        "many trials; any one interval either holds the truth or misses it."
    )
    setting = f"Trials of 200, with a linear outcome; {ESTIMATORS['fisher_mim'].label}."
    return Answer(figures.intervals(shown, overall.truth), takeaway, setting, simulation.scenario)


LESSONS = {
    "Complete cases": Lesson("Why is a complete-case analysis biased?", _complete_cases),
    "Imputation and indicators": Lesson("What do imputation and indicators gain?", _indicators),
    "Unequal allocation": Lesson("Which regression at unequal allocation?", _unequal_allocation),
    "Slopes by stratum": Lesson(
        "When do stratum-specific slopes pay, and when do they hurt?", _slopes
    ),
    "Designs": Lesson("How do the designs balance the strata?", _designs),
    "95% coverage": Lesson("What does 95% coverage mean?", _coverage),
}

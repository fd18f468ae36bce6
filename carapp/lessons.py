"""One-click lessons: a question, a picture, and a takeaway computed from the run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import plotly.graph_objects as go

from carapp.elements.numbers import number, percent
from carapp.figures import simulation as figures
from carcore.catalog import ESTIMATORS
from carcore.simulation import PaperModel, Scenario, Simulation, imbalance_by_design, simulate

TRIALS = 1200
Run = Callable[[Scenario, Sequence[str]], Simulation]


@dataclass(frozen=True)
class Answer:
    figure: go.Figure
    takeaway: str
    setting: str
    scenario: Scenario


@dataclass(frozen=True)
class Lesson:
    question: str
    _answer: Callable[[Run, int], Answer]

    def answer(
        self, seed: int = 1, progress: Callable[[float], object] = lambda share: None
    ) -> Answer:
        def run(scenario: Scenario, estimators: Sequence[str]) -> Simulation:
            return simulate(
                scenario,
                TRIALS,
                seed,
                estimators=estimators,
                progress=lambda done: progress(done / TRIALS),
            )

        return self._answer(run, seed)


def _change(run: Simulation, estimator: str, against: str) -> str:
    ratio = run[estimator].rmse / run[against].rmse
    return f"{percent(abs(ratio - 1))} {'less' if ratio < 1 else 'more'}"


def _complete_cases(run: Run, seed: int) -> Answer:
    names = ["fisher_cc", "fisher_mim"]
    result = run(Scenario(PaperModel(2, 7)), names)
    dropped, kept = result["fisher_cc"], result["fisher_mim"]
    return Answer(
        figures.distributions(result, names),
        f"The true effect is {kept.truth:g}. Complete cases are off by {number(dropped.bias, 2)} "
        f"on average, and {percent(dropped.coverage)} of their intervals hold the truth. Keeping "
        f"everyone is off by {number(kept.bias, 2)}, with {percent(kept.coverage)}. Patients with "
        "gaps respond differently, so dropping them changes the question.",
        (
            f"{TRIALS:,} trials of 200; model 2, 7 covariates. The patients most likely to have "
            "gaps gain most from treatment."
        ),
        result.scenario,
    )


def _indicators(run: Run, seed: int) -> Answer:
    result = run(
        Scenario(PaperModel(2), n=400), ["fisher_none", "fisher_ccov", "fisher_imp", "fisher_mim"]
    )
    ccov, imp, mim = (
        _change(result, f"fisher_{name}", "fisher_none") for name in ("ccov", "imp", "mim")
    )
    return Answer(
        figures.performance({"": result.summary}, "rmse"),
        f"Against the strata alone, the complete covariates give {ccov} error. Filling the gaps "
        f"lets the other covariates in, for {imp}. Adding indicators of what was missing gives "
        f"{mim}.",
        (
            f"{TRIALS:,} trials of 400; model 2. Two of five covariates are missing for 15% of "
            "patients."
        ),
        result.scenario,
    )


def _unequal_allocation(run: Run, seed: int) -> Answer:
    result = run(
        Scenario(PaperModel(3), n=400, ratio=(3, 1)),
        ["lin_none", "fisher_mim", "lin_mim", "tom_mim"],
    )
    fisher, lin, tom = (
        _change(result, f"{name}_mim", "lin_none") for name in ("fisher", "lin", "tom")
    )
    return Answer(
        figures.performance({"": result.summary}, "rmse"),
        f"Against the strata alone, ANCOVA (Fisher) has {fisher} error, Lin {lin} and ToM {tom}. "
        "ANCOVA takes its slopes mostly from the large arm, though the small arm is the one that "
        "needs adjusting.",
        (
            f"{TRIALS:,} trials of 400, one treated to three controls; model 3, where slopes "
            "differ by arm."
        ),
        result.scenario,
    )


def _slopes(run: Run, seed: int) -> Answer:
    names = ["tom_mim", "tom_mim_ss", "adaptive_mim"]
    pays = run(Scenario(PaperModel(1), 300, (1, 2)), names)
    hurts = run(Scenario(PaperModel(2, 7), 150, (1, 2)), names)
    runs = {"Slopes differ; 300 patients": pays, "Slopes are the same; 150 patients": hurts}
    return Answer(
        figures.performance({title: each.summary for title, each in runs.items()}, "rmse"),
        "Where slopes truly differ, fitting them by stratum gives "
        f"{_change(pays, 'tom_mim_ss', 'tom_mim')} error. Where they do not and the trial is "
        f"small, it gives {_change(hurts, 'tom_mim_ss', 'tom_mim')}. The adaptive estimator, this "
        f"project's extension, need not choose: {_change(pays, 'adaptive_mim', 'tom_mim')} and "
        f"{_change(hurts, 'adaptive_mim', 'tom_mim')}.",
        f"{TRIALS:,} trials each at 2:1; model 1 with 5 covariates, and model 2 with 7.",
        pays.scenario,
    )


def _designs(run: Run, seed: int) -> Answer:
    scenario = Scenario()
    table = imbalance_by_design(scenario, TRIALS, seed)
    stratum, margin = (table.set_index("design")[column] for column in ("stratum", "margin"))
    return Answer(
        figures.balance(table),
        f"Simple randomization leaves a stratum {stratum['simple']:.1f} patients off an even "
        f"split, blocks {stratum['block']:.1f} and a "
        f"biased coin {stratum['biased_coin']:.1f}. Minimization balances each factor "
        f"({margin['minimization']:.1f}) rather than each stratum ({stratum['minimization']:.1f}).",
        f"{TRIALS:,} trials of 200 at 1:1, with two factors that make four strata.",
        scenario,
    )


def _coverage(run: Run, seed: int) -> Answer:
    result = run(Scenario(PaperModel(2)), ["fisher_mim"])
    first, overall = result.draws("fisher_mim").head(100), result["fisher_mim"]
    held = ((first.ci_low <= overall.truth) & (overall.truth <= first.ci_high)).sum()
    return Answer(
        figures.intervals(first, overall.truth),
        f"{held} of these 100 intervals hold the true effect, and {percent(overall.coverage, 1)} "
        f"of all {TRIALS:,} do. The 95% describes the method over many trials; any one interval "
        "either holds the truth or misses it.",
        f"Trials of 200; model 2; {ESTIMATORS['fisher_mim'].label}.",
        result.scenario,
    )


LESSONS = {
    "Complete cases": Lesson("Why is a complete-case analysis biased?", _complete_cases),
    "Imputation and indicators": Lesson("What do imputation and indicators gain?", _indicators),
    "Unequal allocation": Lesson("Fisher, Lin or ToM at unequal allocation?", _unequal_allocation),
    "Slopes by stratum": Lesson(
        "When do stratum-specific slopes pay, and when do they hurt?", _slopes
    ),
    "Designs": Lesson("How do the designs balance the strata?", _designs),
    "95% coverage": Lesson("What does 95% coverage mean?", _coverage),
}

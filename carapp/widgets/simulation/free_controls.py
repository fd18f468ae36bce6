"""The Simulation page's free controls."""

from dataclasses import dataclass

import pandas as pd
import streamlit as st

from carapp.figures import simulation as figures
from carapp.report import exports
from carapp.widgets import show
from carapp.widgets.simulation.runs import RATIOS, analyse_one, kept, run_with_progress
from carapp.wording import DESIGN_NAMES, tables
from carapp.workspace import Workspace
from carcore import catalog
from carcore.catalog import DESIGNS, ESTIMATORS, THE_20, VARIANCES
from carcore.simulation import (
    COEFFICIENT_CAVEAT,
    MODELS,
    MOST_COVARIATES,
    PaperModel,
    Scenario,
    Simulation,
    beside_the_paper,
)


@dataclass(frozen=True)
class _Settings:
    scenario: Scenario
    trials: int
    seed: int
    estimators: tuple[str, ...]
    variance: str


def section(work: Workspace) -> None:
    settings = _ask()
    if st.button("Run the simulation", type="primary"):
        run = run_with_progress(
            settings.scenario,
            settings.trials,
            settings.seed,
            settings.estimators,
            settings.variance,
        )
        st.session_state["free run"] = settings, run
    ran_with, run = st.session_state.get("free run", (settings, None))
    if run is None:
        return
    with st.container():
        if ran_with != settings:
            show.text(
                "The settings have changed. These are the results of the last run.", "warning"
            )
    _results(run)
    analyse_one(work, run.scenario, run.seed, "free")


def _ask() -> _Settings:
    first = st.columns(4)
    model = first[0].selectbox(
        "Model",
        list(MODELS),
        format_func=lambda key: f"{key}: {MODELS[key]}",
        help="How outcomes are generated: the three models of the paper.",
        **kept("model"),
    )
    n = first[1].number_input("Patients", 20, 100_000, 200, 20, **kept("n"))
    ratio = first[2].selectbox("Treated : control", list(RATIOS), **kept("ratio"))
    design = first[3].selectbox(
        "Design", list(DESIGNS), index=1, format_func=DESIGN_NAMES.__getitem__, **kept("design")
    )

    second = st.columns(4)
    covariates = second[0].number_input(
        "Covariates",
        1,
        MOST_COVARIATES,
        5,
        help="Five drive the outcome. Gaps start at the fourth.",
        **kept("covariates"),
    )
    missing = second[1].number_input("Missing, %", 0, 60, 15, 5, **kept("missing"))
    effect = second[2].number_input(
        "True effect", -1e6, 1e6, None, placeholder="The model's", **kept("effect")
    )
    variance = second[3].selectbox(
        "Variance rule",
        VARIANCES,
        help="Choose paper to compare coverage with the paper's.",
        **kept("variance"),
    )

    third = st.columns([1, 1, 2])
    trials = third[0].number_input("Trials", 100, 100_000, 1000, 500, **kept("trials"))
    seed = third[1].number_input("Seed", 0, 10**9, 1, **kept("seed"))
    offered = [
        name for name, estimator in ESTIMATORS.items() if estimator.regression not in catalog.MODELS
    ]
    estimators = third[2].multiselect(
        "Estimators",
        offered,
        format_func=lambda name: ESTIMATORS[name].label,
        placeholder="The 20",
        **kept("estimators"),
    )

    population = PaperModel(model, covariates, missing / 100, effect)
    scenario = Scenario(population, n, RATIOS[ratio], design)
    return _Settings(scenario, trials, seed, tuple(estimators or THE_20), variance)


def _results(run: Simulation) -> None:
    show.text(_description(run), "info")
    summary = run.summary
    published = _published(run)
    if published is not None:
        of_the_paper = published[["estimator", "rmse_paper", "coverage_paper"]]
        summary = summary.merge(of_the_paper, how="left")
        show.text(
            f"This is a setting of the paper's Table {published.table[0]}, whose figures are the "
            f"crosses. The paper's intervals use its own variance. {COEFFICIENT_CAVEAT}",
            "small",
        )
    error, coverage, spread, numbers = st.tabs(
        ["Error", "Coverage", "Sampling distributions", "Table"]
    )
    with error:
        show.figure(figures.performance({"This run": summary}, "rmse"), "rmse")
    with coverage:
        show.figure(figures.performance({"This run": summary}, "coverage", run.level), "coverage")
    with spread:
        _distributions(run)
    with numbers:
        show.table(tables.simulation(run.summary))
        if published is not None:
            show.table(tables.beside_published(published))
    show.text(
        "Bars span two Monte Carlo errors each way; in the table, one is in brackets.", "small"
    )
    st.download_button(
        "Download the results (CSV)", exports.to_csv(summary), "simulation.csv", on_click="ignore"
    )


def _description(run: Simulation) -> str:
    text = (
        f"{run.replicates:,} trials of {run.scenario.n:,} patients, with a true effect of "
        f"{run.summary.truth[0]:.4g}."
    )
    if failing := int((run.summary.available < 1).sum()):
        text += (
            f" Some trials were too thin for {failing} of the estimators; the table says how often."
        )
    return text


def _published(run: Simulation) -> pd.DataFrame | None:
    """The run beside the paper's figures, or None if the paper has none for it."""
    published = beside_the_paper(run.scenario, run.summary)
    return None if published is None or published.empty else published


def _distributions(run: Simulation) -> None:
    names = list(run.summary.estimator)
    chosen = st.multiselect(
        "Compare",
        names,
        default=list(dict.fromkeys([names[0], names[-1]])),
        format_func=lambda name: ESTIMATORS[name].label,
        max_selections=5,
    )
    show.figure(figures.distributions(run, chosen), "distributions")

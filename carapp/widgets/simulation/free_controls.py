"""The Simulation page's free controls."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from carapp.figures import simulation as figures
from carapp.report import exports
from carapp.widgets import frame, show
from carapp.wording import DESIGN_NAMES, tables
from carapp.workspace import Workspace
from carapp.workspace.simulations import check_work, open_simulated_trial
from carcore import CarError, catalog
from carcore.catalog import DESIGNS, ESTIMATORS, THE_20, VARIANCES
from carcore.simulation import (
    COEFFICIENT_CAVEAT,
    MODELS,
    MOST_COVARIATES,
    PaperModel,
    Scenario,
    Simulation,
    beside_the_paper,
    simulate,
)

RATIOS = {"1:1": (1, 1), "3:2": (2, 3), "2:1": (1, 2), "3:1": (1, 3), "1:2": (2, 1), "1:3": (3, 1)}


def kept(key: str) -> dict[str, Any]:
    return {"key": f"simulation {key}", "persist_state": "session"}


def free_controls(work: Workspace) -> None:
    first, second = st.columns(4), st.columns(4)
    model = first[0].selectbox(
        "Model", list(MODELS), format_func=lambda m: f"{m}: {MODELS[m]}", **kept("model")
    )
    n = first[1].number_input("Patients", 20, 100_000, 200, 20, **kept("n"))
    ratio = first[2].selectbox("Treated : control", list(RATIOS), **kept("ratio"))
    design = first[3].selectbox(
        "Design", list(DESIGNS), 1, DESIGN_NAMES.__getitem__, **kept("design")
    )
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
    offered = [name for name, each in ESTIMATORS.items() if each.regression not in catalog.MODELS]
    names = (
        third[2].multiselect(
            "Estimators",
            offered,
            format_func=lambda name: ESTIMATORS[name].label,
            placeholder="The 20",
            **kept("estimators"),
        )
        or THE_20
    )

    scenario = Scenario(
        PaperModel(model, covariates, missing / 100, effect), n, RATIOS[ratio], design
    )
    settings = scenario, trials, seed, tuple(names), variance
    if st.button("Run the simulation", type="primary"):
        st.session_state["free run"] = settings, run_with_progress(*settings)
    ran_with, run = st.session_state.get("free run", (settings, None))
    if run is not None:
        with st.container():
            show.text(
                "The settings have changed. These are the results of the last run."
                * (ran_with != settings),
                "warning",
            )
        _outcome(run)
        analyse_one(work, run.scenario, run.seed, "free")


def run_with_progress(
    scenario: Scenario, trials: int, seed: int, estimators: Sequence[str], variance: str
) -> Simulation | None:
    try:
        check_work(scenario, trials, estimators)
    except CarError as error:
        show.text(str(error), "error")
        return None
    bar = st.progress(0.0, "Simulating trials…")
    run = simulate(
        scenario,
        trials,
        seed,
        estimators=estimators,
        variance=variance,
        progress=lambda done: bar.progress(done / trials, f"{done:,} of {trials:,} trials"),
    )
    bar.empty()
    return run


def _outcome(run: Simulation) -> None:
    summary, published = run.summary, beside_the_paper(run.scenario, run.summary)
    failing = int((summary.available < 1).sum())
    show.text(
        (
            f"{run.replicates:,} trials of {run.scenario.n:,} patients, with a true effect of "
            f"{summary.truth[0]:.4g}."
        )
        + f" Some trials were too thin for {failing} of the estimators; the table says how often."
        * bool(failing),
        "info",
    )
    if published is not None and len(published):
        summary = summary.merge(
            published[["estimator", "rmse_paper", "coverage_paper"]], how="left"
        )
        show.text(
            f"This is a setting of the paper's Table {published.table[0]}, whose figures are the "
            f"crosses. Its intervals use the paper variance. {COEFFICIENT_CAVEAT}",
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
        names = list(summary.estimator)
        chosen = st.multiselect(
            "Compare",
            names,
            list(dict.fromkeys([names[0], names[-1]])),
            lambda name: ESTIMATORS[name].label,
            max_selections=5,
        )
        show.figure(figures.distributions(run, chosen), "distributions")
    with numbers:
        show.table(tables.simulation(run.summary))
        if published is not None and len(published):
            show.table(tables.beside_published(published))
    show.text(
        "Bars span two Monte Carlo errors each way; in the table, one is in brackets.", "small"
    )
    st.download_button(
        "Download the results (CSV)", exports.to_csv(summary), "simulation.csv", on_click="ignore"
    )


def analyse_one(work: Workspace, scenario: Scenario, seed: int, key: str) -> None:
    if st.button(
        "Analyse one of these trials →",
        key=f"analyse {key}",
        help="Replaces the loaded trial. Save your plan first.",
    ):
        open_simulated_trial(work, scenario, seed)
        st.switch_page(frame.PAGES["Estimators"])

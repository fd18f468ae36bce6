"""``car-adjust simulate``."""

from argparse import Namespace

from carapp.cli.inputs import given_options, load_trial
from carapp.cli.output import show, show_frame, show_notes, show_table, trials_progress
from carapp.wording import tables
from carapp.wording.planning import pilot
from carcore import CarError, Plan
from carcore.catalog import THE_20
from carcore.simulation import PaperModel, Scenario, planned_ratio, resample_trial, simulate

_MODEL_OPTIONS = ("model", "covariates", "missingness", "effect")


def run(arguments: Namespace) -> None:
    scenario = _scenario(arguments)
    with trials_progress(arguments.replicates) as progress:
        result = simulate(
            scenario,
            arguments.replicates,
            arguments.seed,
            estimators=arguments.estimators or THE_20,
            variance=arguments.variance,
            level=arguments.level,
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    if arguments.format == "table":
        show(
            f"{result.replicates:,} trials of {scenario.n:,}. True effect "
            f"{result.summary.truth[0]:.5g}. Monte Carlo errors in brackets."
        )
        show_table(tables.simulation(result.summary))
    else:
        show_frame(result.summary, arguments.format)
    if arguments.data:
        advice = f"{pilot.advice(result)} {pilot.power(result)}".strip()
        show_notes([advice, pilot.CAVEAT])


def _scenario(arguments: Namespace) -> Scenario:
    if arguments.data and arguments.plan:
        return _resampled_scenario(arguments)
    if arguments.data or arguments.plan:
        raise CarError("Resampling a trial needs both --data and --plan.")
    if arguments.baseline:
        raise CarError("--baseline is for resampling a trial. Give --data and --plan with it.")
    model = PaperModel(**given_options(arguments, _MODEL_OPTIONS))
    ratio = arguments.allocation or (1, 1)
    return Scenario(model, arguments.n, ratio, arguments.design or "block")


def _resampled_scenario(arguments: Namespace) -> Scenario:
    model_options = given_options(arguments, _MODEL_OPTIONS)
    effect = model_options.pop("effect", None)  # the only one that applies to a resampled trial
    if model_options:
        raise CarError(
            f"--{min(model_options)} is for the paper's models. Leave it out when resampling "
            "--data."
        )
    trial = load_trial(arguments.data, Plan.load(arguments.plan), arguments.baseline)
    notes = [*trial.warnings, *trial.notes, pilot.log_scale(trial)]
    show_notes(note for note in notes if note)
    ratio = arguments.allocation or planned_ratio(trial)
    design = arguments.design or trial.plan.design or "block"
    population = resample_trial(trial, arguments.seed, effect)
    return Scenario(population, arguments.n, ratio, design)

"""``car-adjust simulate``."""

from argparse import Namespace

from carapp.cli.analysis import load_trial
from carapp.cli.output import show, show_frame, show_notes, show_table
from carapp.wording import tables
from carapp.wording.planning import pilot as planning
from carcore import CarError, Plan
from carcore.catalog import THE_20
from carcore.simulation import PaperModel, Scenario, planned_ratio, resample_trial, simulate

_MODEL_OPTIONS = ("model", "covariates", "missingness", "effect")


def run(arguments: Namespace) -> None:
    from tqdm import tqdm

    scenario = _scenario(arguments)
    with tqdm(total=max(arguments.replicates, 0), unit=" trials", leave=False, delay=0.5) as bar:
        result = simulate(
            scenario,
            arguments.replicates,
            arguments.seed,
            estimators=arguments.estimators or THE_20,
            variance=arguments.variance,
            level=arguments.level,
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            progress=lambda done: bar.update(done - bar.n),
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
        show_notes([f"{planning.advice(result)} {planning.power(result)}".strip(), planning.CAVEAT])


def _scenario(arguments: Namespace) -> Scenario:
    given = {
        key: getattr(arguments, key)
        for key in _MODEL_OPTIONS
        if getattr(arguments, key) is not None
    }
    if not (arguments.data or arguments.plan):
        return Scenario(
            PaperModel(**given),
            arguments.n,
            arguments.allocation or (1, 1),
            arguments.design or "block",
        )
    if not (arguments.data and arguments.plan):
        raise CarError("Resampling a trial needs both --data and --plan.")
    effect = given.pop("effect", None)
    if given:
        raise CarError(
            f"--{min(given)} is for the paper's models. Leave it out when resampling --data."
        )
    trial = load_trial(arguments.data, Plan.load(arguments.plan), arguments.baseline)
    show_notes(filter(None, [*trial.warnings, *trial.notes, planning.log_scale(trial)]))
    ratio, design = (
        arguments.allocation or planned_ratio(trial),
        arguments.design or trial.plan.design,
    )
    population = resample_trial(trial, arguments.seed, effect)
    return Scenario(population, arguments.n, ratio, design or "block")

"""``car-adjust power``."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path

from carapp.cli.analysis import load_trial
from carapp.cli.output import show, show_frame, show_notes, show_table
from carapp.wording.planning import pilot as planning
from carapp.wording.planning import sample_size as words
from carcore import CarError, Plan
from carcore.planning import Assumptions, power_table, read_pilot, sample_size

_NUMBERS = {
    "--effect": "the true difference in means or risks, treated minus control",
    "--sd": "of a continuous outcome, within arms",
    "--control-risk": "of a binary outcome, such as 0.3",
    "--hazard-ratio": "the true one, for a time to event",
    "--event-share": "of analysed patients who will have an event",
    "--r2": "the share of variance that the covariates explain if none is missing (default 0)",
    "--missing": "the share of patients who lack each incomplete covariate (default 0)",
    "--r2-complete": "R2 of the covariates without gaps (default: their share by number)",
    "--dropout": "the share of patients who cannot be analysed (default 0)",
    "--margin": "for non-inferiority: a positive distance, or the hazard ratio's bound",
    "--alpha": "two-sided (default 0.05); non-inferiority is tested at half of it",
}


def add_options(
    command: ArgumentParser, ratio: Callable[[str], tuple[int, ...]], formats: Sequence[str]
) -> None:
    add = command.add_argument
    for flag, about in _NUMBERS.items():
        add(flag, type=float, metavar="X", help=about)
    add("--covariates", type=int, metavar="K", help="how many (default 1)")
    add("--incomplete", type=int, metavar="K", help="how many of them have gaps (default all)")
    add("--benefit", choices=("higher", "lower"), help="which is better; for a margin")
    add("--allocation", dest="ratio", type=ratio, metavar="T:C", help="default 1:1")
    goal = command.add_mutually_exclusive_group()
    goal.add_argument("--power", type=float, default=0.8, help="to find n for (default 0.8)")
    goal.add_argument("--n", type=int, help="patients randomized in all, to find the power for")
    add("--data", type=Path, help="fill in what is not given from this trial; needs --plan")
    add("--plan", type=Path)
    add("--baseline", type=Path, metavar="FILE", help="the second table of the plan's baseline")
    add("--format", choices=formats, default="table")


def run(arguments: Namespace) -> None:
    given = _assumptions(arguments)
    target = arguments.power if arguments.n is None else None
    table = power_table(given, arguments.n) if target is None else sample_size(given, target)
    if arguments.format != "table":
        show_frame(table, arguments.format)
        return
    lead = words.answer(given, table, target), words.price_of_dropping(given, table, target)
    show(" ".join(lead).strip() + "\n")
    show_table(words.methods_table(given, table))
    if paragraph := words.protocol(given, table):
        if given.r2:
            show("\nIf R² is lower:")
            n = table.set_index("method").n["adjusted"]
            show_table(words.lower_r2_table(given, n, arguments.power))
        show(f"\n{paragraph}")


def _assumptions(arguments: Namespace) -> Assumptions:
    values = {field.name: getattr(arguments, field.name) for field in fields(Assumptions)}
    stated = {name: value for name, value in values.items() if value is not None}
    if not (arguments.data or arguments.plan or arguments.baseline):
        return Assumptions(**stated)
    if not (arguments.data and arguments.plan):
        raise CarError("Filling in from a trial needs both --data and --plan.")
    trial = load_trial(arguments.data, Plan.load(arguments.plan), arguments.baseline)
    pilot = read_pilot(trial)
    show_notes([*trial.warnings, *trial.notes, planning.filled_in(trial, pilot)])
    return pilot.assumptions(**stated)

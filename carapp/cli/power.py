"""``car-adjust power``."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path

import pandas as pd

from carapp.cli.inputs import given_options, load_trial
from carapp.cli.output import show, show_frame, show_notes, show_table
from carapp.wording.planning import pilot as pilot_words
from carapp.wording.planning import sample_size as words
from carcore import CarError, Plan
from carcore.planning import Assumptions, power_table, read_pilot, sample_size

_NUMBER_OPTIONS = {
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
    for flag, about in _NUMBER_OPTIONS.items():
        add(flag, type=float, metavar="X", help=about)
    add("--covariates", type=int, metavar="K", help="how many (default 1)")
    add("--incomplete", type=int, metavar="K", help="how many of them have gaps (default all)")
    add(
        "--benefit",
        choices=("higher", "lower"),
        help="which is better, for a margin; for a time to event, higher is a longer time",
    )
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
    if note := words.benefit_against_margin(given):
        show_notes([note])
    if arguments.n is None:
        target = arguments.power
        table = sample_size(given, target)
    else:
        target = None
        table = power_table(given, arguments.n)
    if arguments.format != "table":
        show_frame(table, arguments.format)
        return
    answer = words.answer(given, table, target)
    price = words.price_of_dropping(given, table, target)
    show(f"{answer} {price}".strip() + "\n")
    show_table(words.methods_table(given, table))
    _show_protocol(given, table, arguments.power)


def _show_protocol(given: Assumptions, table: pd.DataFrame, power: float) -> None:
    """Print the paragraph for a protocol, if there is one, after what a lower R² would cost."""
    paragraph = words.protocol(given, table)
    if not paragraph:
        return
    if given.r2:
        show("\nIf R² is lower:")
        adjusted_n = table.set_index("method").n["adjusted"]
        show_table(words.lower_r2_table(given, adjusted_n, power))
    show(f"\n{paragraph}")


def _assumptions(arguments: Namespace) -> Assumptions:
    """Return what the options state, with the rest filled in from a trial if one is given."""
    stated = given_options(arguments, [field.name for field in fields(Assumptions)])
    if not (arguments.data or arguments.plan or arguments.baseline):
        return Assumptions(**stated)
    if not (arguments.data and arguments.plan):
        raise CarError("Filling in from a trial needs both --data and --plan.")
    trial = load_trial(arguments.data, Plan.load(arguments.plan), arguments.baseline)
    pilot = read_pilot(trial)
    show_notes([*trial.warnings, *trial.notes, pilot_words.filled_in(trial, pilot)])
    has_direction = arguments.effect or arguments.hazard_ratio
    if arguments.margin is not None and has_direction:
        stated.setdefault("benefit", trial.plan.benefit)
    return pilot.assumptions(**stated)

"""``car-adjust power``."""

from argparse import Namespace
from dataclasses import fields
from typing import Any

import pandas as pd

from carapp.cli.inputs import given_options, load_trial
from carapp.cli.output import show, show_frame, show_notes, show_table
from carapp.cli.power_options import add_options
from carapp.wording.planning import choosing_r2
from carapp.wording.planning import pilot as pilot_words
from carapp.wording.planning import sample_size as words
from carapp.wording.prose import joined
from carcore import CarError, Plan
from carcore.planning import Assumptions, power_table, read_pilot, sample_size

__all__ = ["add_options", "run"]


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
    show_notes(words.cautions(given, table))
    if arguments.format != "table":
        show_frame(table, arguments.format)
        return
    is_r2_chosen = arguments.r2 is not None or arguments.data
    if not is_r2_chosen and (advice := choosing_r2.for_the_command(given)):
        show_notes([advice])
    answer = words.answer(given, table, target)
    price = words.price_of_dropping(given, table, target)
    show(joined([answer, words.events(given, table), price]) + "\n")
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
    stated |= _several_arms(stated)
    if not (arguments.data or arguments.plan or arguments.baseline):
        return Assumptions(**stated)
    if not (arguments.data and arguments.plan):
        raise CarError("Filling in from a trial needs both --data and --plan.")
    trial = load_trial(arguments.data, Plan.load(arguments.plan), arguments.baseline)
    pilot = read_pilot(trial)
    show_notes([*trial.warnings, *trial.notes, pilot_words.filled_in(trial, pilot)])
    has_direction = arguments.effect or arguments.effect is None  # a ratio always has one
    if arguments.margin is not None and has_direction:
        stated.setdefault("benefit", trial.plan.benefit)
    return pilot.assumptions(**stated)


def _several_arms(stated: dict[str, Any]) -> dict[str, Any]:
    """Turn an allocation such as 1:1:2 into one treated arm's part, and the number of them."""
    control, *treated = stated.get("ratio", (1, 1))
    if len(treated) < 2:
        return {}
    if len(set(treated)) > 1:
        raise CarError(
            "The treated arms must have equal parts, as in 1:1:2. For unequal ones, size the "
            "smallest, with --treated-arms."
        )
    if stated.get("treated_arms", len(treated)) != len(treated):
        raise CarError("--allocation and --treated-arms give different numbers of arms.")
    return {"ratio": (control, treated[0]), "treated_arms": len(treated)}

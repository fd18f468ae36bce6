"""The options of ``car-adjust power``. Each is named after a field of ``Assumptions``."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from carcore.planning import TIME_UNITS


def add_options(
    command: ArgumentParser, ratio: Callable[[str], tuple[int, ...]], formats: Sequence[str]
) -> None:
    _means_and_risks(command.add_argument_group("a continuous or binary outcome"))
    _visits(command.add_argument_group("repeated measures (with --effect and --sd at the last)"))
    _scale(command.add_argument_group("an ordinal scale"))
    _counts(command.add_argument_group("a count"))
    _times(command.add_argument_group("a time to event"))
    _follow_up(command.add_argument_group("follow-up, for a count or a time to event"))
    _covariates(command.add_argument_group("adjustment"))
    _design(command.add_argument_group("the design and the test"), ratio)
    _clusters(command.add_argument_group("cluster randomization"))

    goal = command.add_mutually_exclusive_group()
    goal.add_argument("--power", type=float, default=0.8, help="to find n for (default 0.8)")
    goal.add_argument("--n", type=int, help="patients randomized in all, to find the power for")
    add = command.add_argument
    add("--data", type=Path, help="fill in what is not given from this trial; needs --plan")
    add("--plan", type=Path)
    add("--baseline", type=Path, metavar="FILE", help="the second table of the plan's baseline")
    add("--format", choices=formats, default="table")


def _number(group: Any, flag: str, about: str) -> None:
    group.add_argument(flag, type=float, metavar="X", help=about)


def _shares(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise ArgumentTypeError(f'"{text}" is not a list of shares, such as 0.1,0.25') from None


def _means_and_risks(group: Any) -> None:
    _number(group, "--effect", "the true difference in means or risks, treated minus control")
    _number(group, "--sd", "of a continuous outcome, within arms")
    _number(group, "--control-risk", "of a binary outcome, such as 0.3")


def _visits(group: Any) -> None:
    group.add_argument(
        "--dropout-by-visit",
        type=_shares,
        metavar="X,X",
        help="the share who have left by each visit, such as 0.05,0.1,0.2",
    )
    _number(group, "--correlation", "between visits, given the covariates (default 0)")
    group.add_argument(
        "--correlation-pattern",
        choices=("constant", "decaying"),
        help="the same for any two visits (default), or falling as they lie further apart",
    )


def _scale(group: Any) -> None:
    _number(group, "--odds-ratio", "the true one, of a higher level at every cut")
    group.add_argument(
        "--control-shares", type=_shares, metavar="X,X", help="at each level, lowest first"
    )


def _counts(group: Any) -> None:
    _number(group, "--rate-ratio", "the true one, treated over control")
    _number(group, "--control-rate", "events per patient and unit of time")
    _number(group, "--dispersion", "k, where a mean m has variance m + k m^2; 0 for Poisson")


def _times(group: Any) -> None:
    _number(group, "--hazard-ratio", "the true one, treated over control")
    _number(group, "--control-median", "the median time to the event under control")
    _number(group, "--control-survival", "or else the share under control who are free of it...")
    _number(group, "--survival-at", "...at this time")
    _number(group, "--accrual", "the time over which patients enter (default 0)")
    _number(group, "--event-share", "of analysed patients with an event, in place of any times")


def _follow_up(group: Any) -> None:
    _number(group, "--follow-up", "after the last patient enters; for a count, of each patient")
    _number(group, "--loss", "the share lost to follow-up (default 0)...")
    _number(group, "--loss-by", "...by this time")
    group.add_argument("--time-unit", choices=TIME_UNITS, help="of all times, for the paragraph")


def _covariates(group: Any) -> None:
    group.add_argument("--covariates", type=int, metavar="K", help="how many (default 1)")
    _number(group, "--r2", "the share of variance that they explain if none is missing (default 0)")
    _number(group, "--missing", "the share of patients who lack each incomplete one (default 0)")
    group.add_argument(
        "--incomplete", type=int, metavar="K", help="how many of them have gaps (default all)"
    )
    _number(group, "--r2-complete", "R2 of those without gaps (default: their share by number)")


def _design(group: Any, ratio: Callable[[str], tuple[int, ...]]) -> None:
    add = group.add_argument
    add("--allocation", dest="ratio", type=ratio, metavar="T:C", help="default 1:1; or as 1:1:2")
    add("--treated-arms", type=int, metavar="K", help="against the one control (default 1)")
    add(
        "--multiplicity",
        choices=("holm", "none"),
        help="holm (default) sizes each of K comparisons at alpha / K",
    )
    _number(group, "--dropout", "the share of patients who cannot be analysed (default 0)")
    _number(group, "--alpha", "two-sided (default 0.05); non-inferiority is tested at half of it")
    _number(group, "--margin", "for non-inferiority: a positive distance, or a ratio's bound")
    add(
        "--benefit",
        choices=("higher", "lower"),
        help="which is better, for a margin; for a time to event, higher is a longer time",
    )


def _clusters(group: Any) -> None:
    _number(group, "--cluster-size", "the mean number of patients in one")
    _number(group, "--cluster-cv", "the SD of their sizes over the mean (default 0)")
    _number(group, "--icc", "the intracluster correlation, after any adjustment")
    group.add_argument(
        "--average-over",
        choices=("participants", "clusters"),
        help="which count equally (default participants)",
    )

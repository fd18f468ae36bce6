"""The ``car-adjust`` command. Results go to stdout; notes and progress to stderr."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from carapp.cli.arguments import parser
from carapp.cli.output import show
from carcore import CarError
from carcore.reading import reporting_progress

_QUIET_SECONDS = 1.0  # a quicker read shows no bar


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):  # a redirect on Windows would use a legacy code page
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with _reading_bar():
            arguments.run(arguments)
        sys.stdout.flush()
    except CarError as error:
        show(f"car-adjust: {error}", to_stderr=True)
        return 2
    except MemoryError:
        print("car-adjust: Out of memory. Use fewer rows, covariates or strata.", file=sys.stderr)
        return 2
    except BrokenPipeError:  # as after "| head"; Python would complain again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0


@contextmanager
def _reading_bar() -> Iterator[None]:
    """A bar for each file, gone again before anything else is printed."""
    bars: list[Any] = []

    def advance(share: float) -> None:
        from tqdm import tqdm

        if not bars:
            layout = "Reading {percentage:3.0f}%|{bar}|"
            bars.append(tqdm(total=1, bar_format=layout, leave=False, delay=_QUIET_SECONDS))
        bars[0].update(share - bars[0].n)
        if share == 1:
            bars.pop().close()

    try:
        with reporting_progress(advance):
            yield
    finally:
        for bar in bars:
            bar.close()

"""The ``car-adjust`` command. Results go to stdout; notes and progress to stderr."""

import os
import sys
from collections.abc import Sequence

from carapp.cli.arguments import parser
from carapp.cli.output import show
from carcore import CarError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):  # a redirect on Windows would use a legacy code page
        sys.stdout.reconfigure(encoding="utf-8")
    try:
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

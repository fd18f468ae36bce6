"""The ``car-adjust`` command. Results go to stdout; notes and progress to stderr."""

import errno
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO, cast

from carapp.cli.arguments import parser
from carapp.cli.output import show
from carcore import CarError
from carcore.progress import LEARNING
from carcore.reading import reporting_progress

_QUIET_SECONDS = 1.0  # a quicker read shows no bar
_EXIT_REFUSED = 2
_EXIT_INTERRUPTED = 130  # as a shell reports Ctrl-C


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):  # a redirect on Windows would use a legacy code page
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with (
            redirect_stdout(cast(TextIO, _Stdout(sys.stdout))),
            _bar("Reading", reporting_progress),
            _bar("Learning", LEARNING.reported_to),
        ):
            arguments.run(arguments)
            sys.stdout.flush()
    except CarError as error:
        show(f"car-adjust: {error}", to_stderr=True)
        return _EXIT_REFUSED
    except MemoryError:
        print("car-adjust: Out of memory. Use fewer rows, covariates or strata.", file=sys.stderr)
        return _EXIT_REFUSED
    except BrokenPipeError:  # as after "| head"; Python would complain again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED
    return 0


class _Stdout:
    """Standard output that raises ``BrokenPipeError`` for a closed pipe on Windows too.

    Windows reports one as EINVAL. From any other source, that error means something else.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._guarded(self._stream.write, text)

    def flush(self) -> None:
        self._guarded(self._stream.flush)

    def _guarded(self, action: Callable[..., Any], *arguments: str) -> Any:
        try:
            return action(*arguments)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError from None
            raise


@contextmanager
def _bar(title: str, reporting: Callable[..., Any]) -> Iterator[None]:
    """Show a bar for each file or fit, gone again before anything else is printed."""
    bar: Any = None

    def advance(share: float) -> None:
        from tqdm import tqdm

        nonlocal bar
        if bar is None:
            look = {"bar_format": title + " {percentage:3.0f}%|{bar}|", "leave": False}
            # disable=None draws on a terminal only, and keeps logs clean.
            bar = tqdm(total=1, delay=_QUIET_SECONDS, disable=None, **look)
        if share == 1:
            bar.close()
            bar = None
        else:
            bar.update(share - bar.n)

    try:
        with reporting(advance):
            yield
    finally:
        if bar is not None:
            bar.close()

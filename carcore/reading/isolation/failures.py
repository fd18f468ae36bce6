"""Why a binary file was not read: the file, a library, the installation or the machine."""

import re
import signal

from carcore.errors import CarError, LimitError, ReadError
from carcore.reading.formats import BINARY_FORMATS, damaged

_FORMAT_ERRORS = {"ReadstatError", "CalamineError", "ArrowInvalid", "BadZipFile", "ParseError"}
_CRASHES = {"SIGSEGV", "SIGBUS", "SIGABRT", "SIGFPE", "SIGILL", "SIGTRAP"}
_WINDOWS_CRASHES = 0xC0000000  # exit codes from here on are faults such as an access violation


def explain_exception(error: BaseException, name: str, kind: str) -> CarError:
    """Turn whatever a reader raised into an error for the user.

    Classes are told by name, since their libraries may not be loaded.
    """
    classes = {base.__name__ for base in type(error).__mro__}
    cause = _one_line(f"{type(error).__name__}: {error}")
    if isinstance(error, CarError):
        return error
    if isinstance(error, MemoryError):
        return LimitError(
            f'"{name}" needs too much memory, because it is very large or damaged. Save the '
            "needed columns as CSV."
        )
    if isinstance(error, ImportError):
        return _broken_installation(name, cause)
    if "PasswordError" in classes:
        return ReadError(f'"{name}" is protected by a password. Save a copy without one.')
    if isinstance(error, NotImplementedError) or re.search(r"(?i)(un|not )supported", cause):
        return ReadError(
            f'"{name}" is {BINARY_FORMATS[kind]} of a kind that cannot be read ({cause}). Save it '
            "as CSV."
        )
    if classes & _FORMAT_ERRORS or (kind == "parquet" and isinstance(error, OSError)):
        return damaged(name, kind)
    return ReadError(
        f'The reader failed on "{name}" ({cause}). The file itself may be sound. Save it as CSV.'
    )


def explain_exit(code: int, printed: bytes, name: str) -> CarError:
    """Return the error for a child process that ended without a reply. Signal n gives code -n."""
    stopped_by = next((sent.name for sent in signal.Signals if sent == -code), None)
    if stopped_by in _CRASHES or code >= _WINDOWS_CRASHES:
        return ReadError(
            f'The reader crashed on "{name}", which may be damaged. Export it again, or save it '
            "as CSV."
        )
    if stopped_by == "SIGKILL":
        return LimitError(
            f'The system stopped the reading of "{name}", as it does when memory runs out. A '
            "very large or damaged file can cause that. Free some memory, or save the needed "
            "columns as CSV."
        )
    if code < 0:
        return ReadError(
            f'The reading of "{name}" was stopped from outside ({stopped_by or -code}). Try again.'
        )
    last_line = printed.decode(errors="replace").strip().rpartition("\n")[2]
    return _broken_installation(name, _one_line(last_line) or f"exit code {code}")


def _broken_installation(name: str, cause: str) -> ReadError:
    return ReadError(
        f'The reader for "{name}" could not start ({cause}). Install CAR Adjust again in a clean '
        "environment, or save the data as CSV."
    )


def _one_line(text: str) -> str:
    return " ".join(text.split())[:200]

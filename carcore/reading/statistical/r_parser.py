"""R's serialized objects, through rdata's parser, with what that misreads or lacks made good."""

import re
import sys
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from carcore.errors import ReadError
from carcore.reading.formats import damaged

_BINARY_START = rb"(?:RDX[23]\n)?X\n"
_DEEPEST = 20_000  # a workspace nests one level for each of its objects
_NA_BITS = 1954  # the low word that tells NA from other NaNs


def parse(content: bytes, name: str) -> Any:
    """Return rdata's tree of the objects in an .rds or .RData file."""
    from rdata import parser

    sys.setrecursionlimit(max(_DEEPEST, sys.getrecursionlimit()))  # this is the child process
    compact_forms = defaultdict(lambda: _unknown_form, parser.DEFAULT_ALTREP_MAP) | {
        b"compact_intseq": _integer_sequence,
        b"deferred_string": _deferred_text,
        b"wrap_list": parser.DEFAULT_ALTREP_MAP[b"wrap_real"],
    }
    try:
        return _parse(content, compact_forms)
    except (IndexError, EOFError, AssertionError):
        raise damaged(name, "r") from None
    except (ValueError, NotImplementedError, RecursionError):
        raise ReadError(
            f'"{name}" holds an object that only R can read, or is cut off. In R, save the data '
            "frame alone with saveRDS()."
        ) from None


def _parse(content: bytes, compact_forms: Any) -> Any:
    if start := re.match(_BINARY_START, content):
        from carcore.reading.statistical.r_binary import BinaryParser

        return BinaryParser(content, start.end(), compact_forms).parse_file()

    from rdata import parser

    extension = ".rda" if content.startswith(b"RD") else ".rds"
    return parser.parse_data(content, altrep_constructor_dict=compact_forms, extension=extension)


def _retyped(node: Any, type_name: str) -> Any:
    """The header for a bare object of this type, modelled on that of ``node``."""
    kind = type(node.info.type)[type_name]
    return replace(node.info, type=kind, object=False, attributes=False, tag=False, gp=0)


def _unknown_form(state: Any) -> tuple[Any, None]:
    """Stand in for a vector that only some R package can expand."""
    return _retyped(state, "ANY"), None


def _integer_sequence(state: Any) -> tuple[Any, np.ndarray]:
    """Expand a sequence such as 60:1, of which rdata drops the last two."""
    count, start, step = map(int, state.value)
    return _retyped(state, "INT"), (start + step * np.arange(count)).astype(np.int32)


def _deferred_text(state: Any) -> tuple[Any, list[Any]]:
    """Write out the numbers that as.character() leaves. rdata turns their NA into a word."""
    source = state.value[0]
    penalty = int(state.value[1].value[0])
    numbers = np.ma.asarray(source.value)
    is_na = np.ma.getmaskarray(numbers)
    if numbers.dtype.kind == "f":
        low_words = numbers.data.view("u8") % 2**32
        is_na = is_na | (np.isnan(numbers.data) & (low_words == _NA_BITS))
    r_object = type(source)
    char_header = _retyped(source, "CHAR")
    chars = []
    for number, is_gap in zip(numbers.data.tolist(), is_na, strict=True):
        text = None if is_gap else _as_character(number, penalty).encode()
        chars.append(r_object(char_header, text, None))
    return _retyped(source, "STR"), chars


def _as_character(number: float, penalty: int) -> str:
    """Write it as R does: to 15 digits, in the shorter notation. ``penalty`` is R's scipen."""
    if isinstance(number, int):
        return str(number)
    if not np.isfinite(number):
        return str(number).replace("inf", "Inf").replace("nan", "NaN")
    rounded = float(f"{number:.15g}")
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return scientific if len(fixed) > len(scientific) + penalty else fixed

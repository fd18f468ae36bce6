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
# Type codes, from R's serialize.c
_WEAK_REFERENCE = 23
_RAW = 24
_PACKAGE = 248
_BASE_NAMESPACE = 250
_UNBOUND = 252
_BYTECODE_CELLS = (2, 6, 21, 239, 240, 243, 244)  # in byte code, no flags follow these
# Parts of the flags that begin an object
_TYPE_BITS = 0xFF
_ATTRIBUTES_BIT = 1 << 9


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
    from rdata import parser

    extension = ".rda" if content.startswith(b"RD") else ".rds"
    try:
        return parser.parse_data(
            content, altrep_constructor_dict=compact_forms, extension=extension
        )
    except (ValueError, NotImplementedError):
        start = re.match(_BINARY_START, content)
        if not start:
            raise
        return _parse_past_foreign_objects(memoryview(content)[start.end() :], compact_forms)


def _parse_past_foreign_objects(data: memoryview, compact_forms: Any) -> Any:
    """Step over the types that rdata lacks, such as those inside a fitted model."""
    from rdata.parser import RObject, RObjectInfo, RObjectType
    from rdata.parser._xdr import ParserXDR

    class Tolerant(ParserXDR):
        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            references = [] if reference_list is None else reference_list
            in_bytecode = info_int in _BYTECODE_CELLS
            place = self.file.tell()
            flags = 0 if in_bytecode else self.parse_int()
            kind = flags & _TYPE_BITS
            if kind not in (_WEAK_REFERENCE, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND):
                self.file.seek(place)
                return super().parse_R_object(references, bytecode_rep_list, info_int)
            info = RObjectInfo(RObjectType.ANY, False, False, False, 0, 0)
            foreign = RObject(info, None, None)
            if kind == _RAW:
                self.parse_string(self.parse_int())
            if kind == _PACKAGE:
                self.parse_int()
                self._parse_vector_value(references)
            if kind in (_WEAK_REFERENCE, _PACKAGE):
                references.append(foreign)
            if flags & _ATTRIBUTES_BIT:
                self.parse_R_object(references)
            return foreign

    return Tolerant(data, expand_altrep=True, altrep_constructor_dict=compact_forms).parse_all()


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

"""R's vectors of text, held as their distinct texts and a code for each cell.

A trial's file has millions of cells and few distinct texts. rdata makes an object of every cell,
which takes a minute and gigabytes where this takes a second.
"""

import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

_CELL_HEADER = struct.Struct(">ii")  # flags, and the length in bytes, which is -1 for NA


@dataclass(frozen=True)
class Texts:
    """A vector of text. Like rdata's list, it gives an R object for each cell when iterated."""

    distinct: list[Any]
    codes: np.ndarray  # for each cell, its place in ``distinct``

    @classmethod
    def of(cls, cells: "Texts | list[Any]") -> "Texts":
        """The vector in this form, whichever parser read it."""
        return cells if isinstance(cells, Texts) else cls(cells, np.arange(len(cells)))

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Any]:
        return (self.distinct[code] for code in self.codes)


@dataclass(frozen=True)
class ScannedTexts:
    """Where a vector's cells lie in a file."""

    first_places: list[int]  # where each distinct text first begins
    codes: np.ndarray
    end: int


def scan_texts(content: bytes, start: int, n_cells: int) -> ScannedTexts:
    """Step through the cells that begin at ``start``, in R's portable binary format."""
    read_header = _CELL_HEADER.unpack_from
    header_size = _CELL_HEADER.size
    code_of: dict[bytes, int] = {}
    first_places: list[int] = []
    codes = array("i")
    place = start
    try:
        for _ in range(n_cells):
            _flags, length = read_header(content, place)
            end = place + header_size
            if length > 0:
                end += length
            cell = content[place:end]  # with its flags, which name the encoding
            code = code_of.get(cell)
            if code is None:
                code = code_of[cell] = len(first_places)
                first_places.append(place)
            codes.append(code)
            place = end
    except struct.error:
        raise EOFError from None
    if place > len(content):
        raise EOFError
    return ScannedTexts(first_places, np.asarray(codes), place)

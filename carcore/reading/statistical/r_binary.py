"""rdata's parser of R's usual binary format, made quick at text and able to pass what it lacks."""

import io
from typing import Any

from rdata.parser import RObject, RObjectInfo, RObjectType
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from carcore.reading.progress import report_parsed
from carcore.reading.statistical.r_texts import Texts, scan_texts

# Type codes, from R's serialize.c
_TEXT_VECTOR = 16
_WEAK_REFERENCE = 23
_RAW = 24
_PACKAGE = 248
_BASE_NAMESPACE = 250
_UNBOUND = 252
_FOREIGN = (_WEAK_REFERENCE, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)  # as in a fitted model
_BYTECODE_CELLS = (2, 6, 21, 239, 240, 243, 244)  # in byte code, no flags follow these
# Parts of the flags that begin an object
_TYPE_BITS = 0xFF
_ATTRIBUTES_BIT = 1 << 9


class BinaryParser(ParserXDR):
    def __init__(self, content: bytes, start: int, compact_forms: Any) -> None:
        """The objects begin at ``start``, after the lines that name the format."""
        super().__init__(memoryview(b""), expand_altrep=True, altrep_constructor_dict=compact_forms)
        self._content = content
        self.file = io.BytesIO(content)  # which shares the memory of bytes, but not of a view
        self.file.seek(start)

    def parse_file(self) -> Any:
        parsed = self.parse_all()
        self.check_complete()
        return parsed

    def parse_int(self) -> int:
        word = self.file.read(4)
        if len(word) < 4:
            raise EOFError
        return int.from_bytes(word, signed=True)

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> Any:
        references = [] if reference_list is None else reference_list
        place = self.file.tell()
        flags = 0 if info_int in _BYTECODE_CELLS else self.parse_int()
        kind = flags & _TYPE_BITS
        if kind == _TEXT_VECTOR:
            texts = self._parse_texts()
            attributes = self._parse_attributes(flags, references)
            return RObject(parse_r_object_info(flags), texts, attributes)
        if kind in _FOREIGN:
            foreign = self._step_over(kind, references)
            self._parse_attributes(flags, references)
            return foreign
        self.file.seek(place)
        return super().parse_R_object(references, bytecode_rep_list, info_int)

    def _parse_attributes(self, flags: int, references: list[Any]) -> Any:
        return self.parse_R_object(references) if flags & _ATTRIBUTES_BIT else None

    def _parse_texts(self) -> Texts:
        n_cells = self.parse_int()
        scanned = scan_texts(self._content, self.file.tell(), n_cells)
        distinct = []
        for place in scanned.first_places:
            self.file.seek(place)
            distinct.append(super().parse_R_object())
        self.file.seek(scanned.end)
        report_parsed(scanned.end / len(self._content))
        return Texts(distinct, scanned.codes)

    def _step_over(self, kind: int, references: list[Any]) -> RObject:
        """Read past an object of a type that rdata lacks, and return a stand-in for it."""
        foreign = RObject(RObjectInfo(RObjectType.ANY, False, False, False, 0, 0), None, None)
        if kind == _RAW:
            self.parse_string(self.parse_int())
        if kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (_WEAK_REFERENCE, _PACKAGE):
            references.append(foreign)
        return foreign

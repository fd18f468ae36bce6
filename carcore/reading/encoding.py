"""From bytes to text."""

import codecs
import re

from carcore.errors import ReadError, counted

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
CODE_PAGES = [
    "cp1252", "cp1250", "cp1251", "cp1253", "mac_roman", "cp850", "cp932", "gb18030", "big5",
    "cp949",
]  # fmt: skip
_PLAUSIBLE_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüßÀÁÂÄÅÆÇÈÉÍÑÓÖØÚÜµ°±²€£–—’‘“”…·×\xa0")
_CUT_UTF8_CHARACTER = rb"(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]{1,2})(?=\n|\Z)"
_CONTROL_CHARACTER = r"[\x00-\x08\x0e-\x19]"
_MOST_CONTROL_CHARACTERS = 8  # in the opening of a file that is text
_OPENING = 4000  # characters
_LONGEST_SAMPLE = 2_000_000
_DETECTOR_SAMPLE = 500_000  # bytes
_LETTERS_SHOWN = 10


def decode(content: bytes, name: str, encoding: str | None) -> tuple[str, str, list[str]]:
    """Return a file's text, its encoding, and a note if the encoding had to be guessed."""
    guessed = False
    if encoding is None:
        encoding = _evident_encoding(content)
    if encoding is None:
        encoding = _guess_code_page(content)
        guessed = True
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ReadError(
            f'"{name}" is not {encoding} text at line {line}. It may be cut off or in another '
            "encoding. Choose the encoding, or save the file as UTF-8."
        ) from None
    _check_is_text(text, name)
    notes = [_guess_note(text, encoding)] if guessed else []
    return text, encoding, notes


def _check_is_text(text: str, name: str) -> None:
    if len(re.findall(_CONTROL_CHARACTER, text[:_OPENING])) > _MOST_CONTROL_CHARACTERS:
        raise ReadError(f'"{name}" is not text, nor a known data format. Save it as CSV or Excel.')
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ReadError(
            f'"{name}" has a NUL character at line {line}, so it may be damaged. Export it again.'
        )


def decode_cells(
    cells: list[bytes], name: str, encoding: str | None
) -> tuple[list[str], str, list[str]]:
    """As ``decode``, for the texts of a binary file. A cell that was cut costs only itself."""
    guessed = False
    if encoding is None:
        joined = b"\n".join(cells)
        guessed = not _are_utf8(joined)
        encoding = _guess_code_page(joined) if guessed else "utf-8"
    texts, n_faults = _decode_leniently(cells, encoding)
    if n_faults and guessed:
        encoding = "latin-1"  # takes any byte
        texts = [cell.decode(encoding) for cell in cells]
    elif 2 * n_faults > sum(not cell.isascii() for cell in cells):
        raise ReadError(
            f'The text in "{name}" is not {encoding}. Choose another encoding ("encoding" in the '
            "plan's reading, or --encoding)."
        )
    notes = [_guess_note("".join(texts), encoding)] if guessed else []
    broken = sum("\ufffd" in text for text in texts)
    if broken:
        notes.append(
            f"Bytes that are not {encoding} were read as \ufffd in "
            f"{counted(broken, 'text value')}. Check those, or choose another encoding."
        )
    return texts, encoding, notes


def _are_utf8(joined_cells: bytes) -> bool:
    """A character that is cut at the end of a cell is not held against UTF-8, nor is it proof."""
    whole = re.sub(_CUT_UTF8_CHARACTER, b"", joined_cells)
    return whole.isascii() == joined_cells.isascii() and _evident_encoding(whole) == "utf-8"


def _decode_leniently(cells: list[bytes], encoding: str) -> tuple[list[str], int]:
    """Return the texts, with U+FFFD for bad bytes, and how many cells are not in the encoding."""
    texts = []
    n_faults = 0
    for cell in cells:
        try:
            decoder = codecs.getincrementaldecoder(encoding)()
            text = decoder.decode(cell)
            undecoded, _ = decoder.getstate()
            if undecoded:  # a field of fixed width can end inside a character
                text += "\ufffd"
        except UnicodeError:
            text = cell.decode(encoding, errors="replace")
            n_faults += 1
        texts.append(text)
    return texts, n_faults


def _guess_note(text: str, encoding: str) -> str:
    non_ascii = re.findall(r"[^\x00-\x7f]", text[:_LONGEST_SAMPLE])
    distinct = list(dict.fromkeys(non_ascii))
    letters = " ".join(distinct[:_LETTERS_SHOWN])
    return (
        f'The file is not UTF-8 and was read as {encoding}. If "{letters}" are not its '
        "characters, choose another encoding."
    )


def _evident_encoding(content: bytes) -> str | None:
    """The Unicode encoding that the bytes show, or None if they must be in a code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8" if _is_damaged_utf8(content) else None
    return "utf-8"


def _is_damaged_utf8(content: bytes) -> bool:
    """Mostly valid UTF-8 is UTF-8 with a damaged spot, which decoding will then name."""
    lenient = content[:_LONGEST_SAMPLE].decode("utf-8", errors="replace")
    n_faults = lenient.count("\ufffd")
    n_non_ascii = len(lenient) - len(lenient.encode("ascii", "ignore"))
    return content.startswith(codecs.BOM_UTF8) or 4 * n_faults < n_non_ascii


def _guess_code_page(content: bytes) -> str:
    """A few accents in a file of numbers are too little for a detector, so cp1252 goes first."""
    from charset_normalizer import from_bytes

    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 100) if first else 0
    fields = re.split(rb"[,;\t\r\n]", content[start : start + _DETECTOR_SAMPLE])
    sample = b" ".join(dict.fromkeys(field for field in fields if not field.isascii()))
    western = sample.decode(_WESTERN, errors="replace")
    unusual = {letter for letter in western if not letter.isascii()} - _PLAUSIBLE_WESTERN
    if not unusual and not re.search(r"[^\x00-\x7f]{4}", western):
        return _WESTERN
    best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "latin-1"

"""From bytes to text."""

import codecs
import re

from carcore.errors import ReadError, counted

_MARKS = (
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


def decode(content: bytes, name: str, encoding: str | None) -> tuple[str, str, list[str]]:
    """The text, its encoding, and a note if that had to be guessed."""
    guessed = False
    if encoding is None:
        encoding = _evident_encoding(content)
    if encoding is None:
        encoding, guessed = _guess_code_page(content), True
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ReadError(
            f'"{name}" is not {encoding} text at line {line}. It may be cut off or in another '
            "encoding. Choose the encoding, or save the file as UTF-8."
        ) from None
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4000])) > 8:
        raise ReadError(f'"{name}" is not text, nor a known data format. Save it as CSV or Excel.')
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ReadError(
            f'"{name}" has a NUL character at line {line}, so it may be damaged. Export it again.'
        )
    if not guessed:
        return text, encoding, []
    return text, encoding, [_guess_note(text, encoding)]


def decode_cells(
    cells: list[bytes], name: str, encoding: str | None
) -> tuple[list[str], str, list[str]]:
    """As ``decode``, for the texts of a binary file. A cell that was cut costs only itself."""
    joined, guessed = b"\n".join(cells), False
    if encoding is None:
        # A character that is cut at the end of a cell is not held against UTF-8.
        whole = re.sub(rb"(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]{1,2})(?=\n|\Z)", b"", joined)
        guessed = whole.isascii() != joined.isascii() or _evident_encoding(whole) != "utf-8"
        encoding = _guess_code_page(joined) if guessed else "utf-8"
    texts, faults = [], []
    for cell in cells:
        try:
            # A field of fixed width can end inside a character, which this leaves undecoded.
            decoder = codecs.getincrementaldecoder(encoding)()
            texts.append(decoder.decode(cell) + "\ufffd" * bool(decoder.getstate()[0]))
        except UnicodeError:
            texts.append(cell.decode(encoding, errors="replace"))
            faults.append(cell)
    if faults and guessed:
        texts, encoding = [cell.decode("latin-1") for cell in cells], "latin-1"
    elif 2 * len(faults) > sum(not cell.isascii() for cell in cells):
        raise ReadError(
            f'The text in "{name}" is not {encoding}. Choose another encoding ("encoding" in the '
            "plan's reading, or --encoding)."
        )
    notes = [_guess_note("".join(texts), encoding)] * guessed
    if broken := sum("\ufffd" in text for text in texts):
        notes.append(
            f"Bytes that are not {encoding} were read as \ufffd in "
            f"{counted(broken, 'text value')}. Check those, or choose another encoding."
        )
    return texts, encoding, notes


def _guess_note(text: str, encoding: str) -> str:
    letters = " ".join(list(dict.fromkeys(re.findall(r"[^\x00-\x7f]", text[:2_000_000])))[:10])
    return (
        f'The file is not UTF-8 and was read as {encoding}. If "{letters}" are not its '
        "characters, choose another encoding."
    )


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # Mostly valid UTF-8 is UTF-8 with a damaged spot, which decoding will then name.
        lenient = content[:2_000_000].decode("utf-8", errors="replace")
        faults, unusual = (
            lenient.count("\ufffd"),
            len(lenient) - len(lenient.encode("ascii", "ignore")),
        )
        return "utf-8" if content.startswith(codecs.BOM_UTF8) or 4 * faults < unusual else None
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    """A few accents in a file of numbers are too little for a detector, so cp1252 goes first."""
    from charset_normalizer import from_bytes

    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 100) if first else 0
    fields = re.split(rb"[,;\t\r\n]", content[start : start + 500_000])
    sample = b" ".join(dict.fromkeys(field for field in fields if not field.isascii()))
    western = sample.decode(_WESTERN, errors="replace")
    unusual = {c for c in western if not c.isascii()} - _PLAUSIBLE_WESTERN
    if not unusual and not re.search(r"[^\x00-\x7f]{4}", western):
        return _WESTERN
    best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "latin-1"

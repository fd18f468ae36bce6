"""From bytes to text."""

import codecs
import re

from carcore.errors import ReadError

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
    letters = " ".join(list(dict.fromkeys(re.findall(r"[^\x00-\x7f]", text[:2_000_000])))[:10])
    note = (
        f'The file is not UTF-8 and was read as {encoding}. If "{letters}" are not its '
        "characters, choose another encoding."
    )
    return text, encoding, [note]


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

"""Which format a file is in. Its content decides; the name only explains a refusal."""

import io
import re
import zipfile
from pathlib import Path

from carcore import limits
from carcore.errors import ReadError

BINARY_FORMATS = {
    "workbook": "a spreadsheet",
    "sas7bdat": "a SAS data set",
    "xport": "a SAS transport file",
    "sav": "an SPSS file",
    "dta": "a Stata file",
    "r": "an R data file",
    "parquet": "a Parquet file",
}
_BINARY_EXTENSIONS = (
    "xlsx", "xlsm", "xls", "ods", "sas7bdat", "xpt", "sav", "zsav", "dta", "rds", "rda", "rdata",
    "parquet",
)  # fmt: skip

_SIGNATURES = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "r": rb"RD[XAB][23]\r?\n|[XB]\n\x00|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}",
    "parquet": rb"PAR1[\x00-\x1f]",
    "json": rb"(?:\xef\xbb\xbf)?\s*(?:\{\s*\"|\[\s*[\[{])",
}
_REFUSED = {
    rb"\x80[\x02-\x05]": "a Python pickle, which can run code and is never opened",
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file, which only SAS can read",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|\?xml|table)": "a web page or XML",
}
_DELIMITED_LINE = rb"(?s).*[,;\t].*[\r\n]"


def detect_format(content: bytes, name: str) -> str:
    """Return a key of ``BINARY_FORMATS``, "json" or "text"; refuse what is none of them."""
    start = content[:1024]
    if start.startswith(b"PK\x03\x04"):
        _check_archive(content, name)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return kind
    for signature, what in _REFUSED.items():
        if re.match(signature, start):
            raise ReadError(f'"{name}" is {what}. Save the data as CSV or Excel.')
    extension = Path(name).suffix.lower()
    if extension[1:] in _BINARY_EXTENSIONS and not re.match(_DELIMITED_LINE, start):
        raise ReadError(
            f'"{name}" is named {extension} but is not such a file. It may be damaged or wrongly '
            "named. Export it again."
        )
    return "text"


def damaged(name: str, kind: str) -> ReadError:
    return ReadError(
        f'"{name}" begins like {BINARY_FORMATS[kind]} but cannot be read. It may be cut off, '
        "damaged or protected by a password. Export it again, or save it as CSV."
    )


def _check_archive(content: bytes, name: str) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise damaged(name, "workbook") from None
    limits.check_decompressed_size(name, sum(member.file_size for member in members))
    if not any(member.filename.startswith(("xl/", "content.xml")) for member in members):
        raise ReadError(
            f'"{name}" is a zip archive, not a workbook. Unpack it and choose the data file.'
        )

"""The report: one content model, and a thin renderer for each format."""

from importlib import import_module
from pathlib import Path

from carapp.report.model import Report
from carcore import CarError

FORMATS = {"html": "HTML", "docx": "Word", "pdf": "PDF", "xlsx": "Excel"}


def format_of(path: Path) -> str:
    """Return the key of ``FORMATS`` that a file's name asks for."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise CarError(
            f'Cannot write a report named "{path.name}". End the name in .html, .docx, .pdf or '
            ".xlsx."
        )
    return kind


def render(report: Report, kind: str) -> bytes:
    """Return the report as a file of one of the ``FORMATS``.

    Each renderer loads its library, so only the one asked for is imported.
    """
    content: bytes = import_module(f"carapp.report.formats.to_{kind}").render(report)
    return content

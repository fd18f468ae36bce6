"""A forest or a chart as a file for print, drawn by Matplotlib."""

import io
import threading
import warnings
from typing import Any

from carapp.elements.chart import Chart
from carapp.figures.drawing import static_chart, static_forest
from carapp.figures.drawing.fonts import font_files
from carapp.figures.drawing.printable import with_printable_text
from carapp.figures.forest import Forest

COLUMN_WIDTHS_MM = {"Single column": 89, "One and a half columns": 136, "Double column": 183}
PAGE_WIDTH_MM = 170
_MM = 1 / 25.4  # in inches
_NO_SVG_METADATA = {"Date": None, "Creator": None, "Format": None, "Type": None}
_drawing = threading.Lock()  # Matplotlib's settings are global, and visitors share the process


def render(
    plot: Forest | Chart, kind: str, width_mm: float = PAGE_WIDTH_MM, dpi: int = 300
) -> bytes:
    """Return the figure as an "svg", "pdf" or "png" file, exactly ``width_mm`` wide."""
    import matplotlib as mpl

    plot = with_printable_text(plot)
    font_size = _font_size(width_mm)
    settings: Any = {
        "text.parse_math": False,
        "font.family": [*font_files(), "sans-serif"],
        "font.size": font_size,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",  # text stays text: small, searchable and editable
        "svg.hashsalt": "car-adjust",
    }
    width = width_mm * _MM
    em = font_size * static_forest.POINT
    metadata = _NO_SVG_METADATA if kind == "svg" else None
    out = io.BytesIO()
    with _drawing, mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # font_warning says it once, in plain words
        if isinstance(plot, Forest):
            figure = static_forest.draw(plot, width, em)
        else:
            figure = static_chart.draw(plot, width, em)
        figure.savefig(out, format=kind, dpi=dpi, metadata=metadata)
    return out.getvalue()


def _font_size(width_mm: float) -> float:
    """Return the size in points. A narrower column of a journal takes smaller type."""
    if width_mm < 100:
        return 5.5
    if width_mm < 150:
        return 7
    return 8

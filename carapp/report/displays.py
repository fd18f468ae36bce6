"""A report's tables and figures one by one, for a manuscript."""

import re
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from carapp import report
from carapp.figures.drawing import static
from carapp.figures.drawing.printable import printable
from carapp.figures.forest import Forest
from carapp.report import exports
from carapp.report.model import Figure, Heading, Report, caption_of
from carapp.wording.tables import TextTable


@dataclass(frozen=True)
class Display:
    title: str
    stem: str  # of its file; made of our headings, never of a user's words
    block: Figure | TextTable

    @property
    def formats(self) -> tuple[str, ...]:
        return ("svg", "pdf", "png") if isinstance(self.block, Figure) else ("docx", "csv")

    def render(
        self, kind: str, width_mm: float = static.COLUMN_WIDTHS_MM["Double column"]
    ) -> bytes:
        if isinstance(self.block, Figure):
            plot = self.block.plot
            if isinstance(plot, Forest):
                plot = plot.standing_alone()
            return static.render(plot, kind, width_mm)
        if kind == "csv":
            as_shown = pd.DataFrame(self.block.rows, columns=list(self.block.header))
            # Without the byte-order mark, Excel garbles the minus signs.
            return printable(exports.to_csv(as_shown)).encode("utf-8-sig")
        return report.render(Report("", [self.block]), kind)


def displays(content: Report) -> list[Display]:
    """Return the report's numbered tables and figures, in order and under the report's numbers."""
    found = []
    parts = Counter[str]()
    heading = ""
    for block in content.blocks:
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Figure | TextTable) and block.label:
            kind, number = block.label.removesuffix(", continued").split()
            first_words = re.findall("[A-Za-z]+", heading)[:5]
            stem = "_".join([kind, number.zfill(2), *first_words]).lower()
            parts[stem] += 1
            if parts[stem] > 1:
                stem += f"_{parts[stem]}"
            found.append(Display(caption_of(block), stem, block))
    return found

"""A report's tables and figures one by one, for a manuscript."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

import pandas as pd

from carapp import report
from carapp.elements.chart import Chart
from carapp.figures.drawing import static
from carapp.figures.forest import Forest
from carapp.report import exports
from carapp.report.model import Figure, Heading, Paragraph, Report
from carapp.wording.tables import TextTable


@dataclass(frozen=True)
class Display:
    title: str
    stem: str  # of its file; made of our headings, never of a user's words
    block: Figure | TextTable
    notes: tuple[Paragraph, ...] = ()

    @property
    def formats(self) -> tuple[str, ...]:
        return ("svg", "pdf", "png") if isinstance(self.block, Figure) else ("docx", "csv")

    def render(
        self, kind: str, width_mm: float = static.COLUMN_WIDTHS_MM["Double column"]
    ) -> bytes:
        if isinstance(self.block, Figure):
            plot = self.block.plot
            return static.render(
                plot.standing_alone() if isinstance(plot, Forest) else plot, kind, width_mm
            )
        if kind == "csv":
            return exports.to_csv(
                pd.DataFrame(self.block.rows, columns=[*self.block.header])
            ).encode()
        return report.render(Report(self.block.title, [self.block, *self.notes]), kind)


def displays(content: Report) -> list[Display]:
    found, heading, seen = [], "", Counter[str]()
    for index, block in enumerate(content.blocks, 1):
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Figure | TextTable):
            kind = "Figure" if isinstance(block, Figure) else "Table"
            seen[kind] += 1
            panel = _panel(block.plot) if isinstance(block, Figure) else ""
            title = (
                f"{kind} {seen[kind]}. {block.title if isinstance(block, TextTable) else heading}"
            )
            stem = "_".join(
                [kind, f"{seen[kind]:02}", *re.findall("[A-Za-z]+", heading)[:5]]
            ).lower()
            after = (
                each if isinstance(each, Paragraph) else None for each in content.blocks[index:]
            )
            notes = takewhile(lambda each: each and each.style == "small", after)
            found.append(
                Display(title + f": {panel}" * bool(panel), stem, block, (*filter(None, notes),))
            )
    return found


def _panel(plot: Forest | Chart) -> str:
    """What tells it from the other figures under its heading."""
    return plot.title if isinstance(plot, Forest) else plot.x.title

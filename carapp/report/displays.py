"""A report's tables and figures one by one, for a manuscript."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from carapp import report
from carapp.elements.chart import Chart
from carapp.figures.drawing import static
from carapp.figures.drawing.printable import printable
from carapp.figures.forest import Forest
from carapp.report import exports
from carapp.report.model import Block, Figure, Heading, Paragraph, Report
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
            if isinstance(plot, Forest):
                plot = plot.standing_alone()
            return static.render(plot, kind, width_mm)
        if kind == "csv":
            as_shown = pd.DataFrame(self.block.rows, columns=list(self.block.header))
            return printable(exports.to_csv(as_shown)).encode()
        return report.render(Report(self.block.title, [self.block, *self.notes]), kind)


def displays(content: Report) -> list[Display]:
    """Return the report's tables and figures in order, each kind numbered from 1."""
    numbered = []
    counts = Counter[str]()
    heading = ""
    for index, block in enumerate(content.blocks):
        if isinstance(block, Heading):
            heading = block.text
            continue
        if isinstance(block, Figure):
            kind, subject = "Figure", _figure_subject(heading, block.plot)
        elif isinstance(block, TextTable):
            kind, subject = "Table", block.title
        else:
            continue
        counts[kind] += 1
        numbered.append(
            Display(
                title=f"{kind} {counts[kind]}. {subject}",
                stem=_file_stem(kind, counts[kind], heading),
                block=block,
                notes=_leading_small_print(content.blocks[index + 1 :]),
            )
        )
    return numbered


def _figure_subject(heading: str, plot: Forest | Chart) -> str:
    """Return the heading, with what tells this figure from the others under it."""
    panel = plot.title if isinstance(plot, Forest) else plot.x.title
    return f"{heading}: {panel}" if panel else heading


def _file_stem(kind: str, number: int, heading: str) -> str:
    first_words = re.findall("[A-Za-z]+", heading)[:5]
    return "_".join([kind, f"{number:02}", *first_words]).lower()


def _leading_small_print(blocks: Sequence[Block]) -> tuple[Paragraph, ...]:
    notes = []
    for block in blocks:
        if not (isinstance(block, Paragraph) and block.style == "small"):
            break
        notes.append(block)
    return tuple(notes)

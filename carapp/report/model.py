"""What a report is made of. Every string is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass

from carapp.elements.chart import Chart
from carapp.figures.forest import Forest
from carapp.wording.tables import TextTable


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = "body"  # or lead, small, code
    keep_with_next: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    keep_with_next: bool = False


@dataclass(frozen=True)
class Figure:
    plot: Forest | Chart


Block = Heading | Paragraph | Bullets | Figure | TextTable


@dataclass(frozen=True)
class Report:
    title: str
    blocks: Sequence[Block]
    more_tables: Sequence[TextTable] = ()  # the numbers behind figures, for the workbook

    def text(self) -> str:
        """Return a string that holds every word of the report, for checking fonts."""
        return repr((self.title, self.blocks))

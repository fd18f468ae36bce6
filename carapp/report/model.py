"""What a report is made of. Every string is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from carapp.elements.chart import Chart
from carapp.figures.forest import Forest
from carapp.wording.tables import TextTable


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    new_page: bool = False  # page one ends before it


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = "body"  # or lead, small
    keep_with_next: bool = False


@dataclass(frozen=True)
class Answer:
    """One comparison's verdict in a sentence, and its numbers. The verdict gives the colour."""

    headline: str
    text: str
    verdict: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    keep_with_next: bool = False


@dataclass(frozen=True)
class Figure:
    plot: Forest | Chart
    subject: str = ""
    note: str = ""
    label: str = ""  # "Figure 2", once the report has numbered it
    continues: bool = False  # the figure before it, whose number it shares

    @property
    def caption(self) -> str:
        """The subject, with the comparison that a forest shows."""
        if isinstance(self.plot, Forest) and self.plot.title:
            return f"{self.subject}: {self.plot.title}" if self.subject else self.plot.title
        return self.subject

    @property
    def untitled(self) -> Forest | Chart:
        """The plot as it is drawn beside its caption, which has its title."""
        return replace(self.plot, title="") if isinstance(self.plot, Forest) else self.plot


Block = Heading | Paragraph | Answer | Bullets | Figure | TextTable


@dataclass(frozen=True)
class Report:
    title: str
    blocks: Sequence[Block]
    more_tables: Sequence[TextTable] = ()  # the numbers behind figures, for the workbook
    plan_json: str = ""  # the plan file, for the formats that can carry it out of sight

    @property
    def page_one(self) -> Sequence[Block]:
        for index, block in enumerate(self.blocks):
            if isinstance(block, Heading) and block.new_page:
                return self.blocks[:index]
        return self.blocks

    def text(self) -> str:
        """Return a string that holds every word of the report, for checking fonts."""
        return repr((self.title, self.blocks))


def caption_of(block: Figure | TextTable) -> str:
    """Return a display's label and caption, as in "Table 2. All endpoints"; or "" if unnumbered."""
    if not block.label:
        return ""
    caption = block.caption or (block.title if isinstance(block, TextTable) else "")
    return f"{block.label}. {caption}"

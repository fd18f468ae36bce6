"""The sections of the report. Each is a function from an ``Analysis`` to blocks.

A section that does not apply to a trial yields nothing. ``content.py`` puts them in order.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from carapp.report.model import Block
from carapp.wording.results.provenance import Provenance
from carcore import Results
from carcore.diagnostics import Rerandomization
from carcore.preparation import Trial


@dataclass(frozen=True)
class Analysis:
    """All that a report is written from."""

    results: Results
    provenance: Provenance
    test: Rerandomization | None = None

    @property
    def trial(self) -> Trial:
        return self.results.trial


Section = Callable[[Analysis], Iterator[Block]]

"""The workspace: its parts, and the everyday calls on them."""

from collections.abc import Callable
from copy import copy
from typing import Any

from carapp.examples import EXAMPLES
from carapp.wording.results.provenance import Provenance
from carapp.workspace.analysis import Analysis, lacking
from carapp.workspace.choices import Choices
from carapp.workspace.files import Files
from carapp.workspace.history import History
from carapp.workspace.loading import Loader, Waiting
from carapp.workspace.memory import Memory, Slots
from carapp.workspace.refit import Draft
from carcore import CarError, Plan, Results, Table
from carcore.diagnostics import Rerandomization
from carcore.plan import unfinished_text
from carcore.preparation import Selection, Trial


class Workspace:
    """One visitor's work. Each call is documented in the part that it is passed to.

    Attributes
    ----------
    files : the open tables
    choices : the draft plan
    history : what had been chosen when results were first shown
    loader : brings files and plans into those three
    analysis : computes from them, and remembers what it computed
    opened : the name of the secondary endpoint that the pages show
    edited : the name of the one whose controls are open
    own_trial : the user's work, while a demonstration is open in its place
    """

    def __init__(self) -> None:
        self._start_empty()

    def _start_empty(self) -> None:
        waiting = Waiting()
        self.files = Files()
        self.choices = Choices({}, on_choice=waiting.clear)
        self.choices.columns_are_typed = True  # until there is a file
        self.history = History()
        self._memory = Memory()
        self.loader = Loader(self.files, self.choices, self.history, self._memory, waiting)
        self.analysis = Analysis(self.files, self.choices, self.history, self._memory)
        self.choices.picks_a_record = self.analysis.picks_a_record
        self.opened: str | None = None
        self.edited: str | None = None
        self.own_trial: Workspace | None = None

    # Files and plans

    @property
    def table(self) -> Table | None:
        return self.files.table

    @property
    def baseline_table(self) -> Table | None:
        return self.files.baseline_table

    @property
    def is_empty(self) -> bool:
        return self.table is None and not self.draft

    @property
    def size(self) -> int:
        return self.files.size + (self.own_trial.size if self.own_trial else 0)

    def open(self, name: str, content: bytes) -> None:
        is_another_trial = self.loader.open(name, content)
        if is_another_trial:
            self.opened = None
        self.own_trial = None

    def open_example(self, key: str) -> None:
        example = EXAMPLES[key]
        self.open_demonstration(example.file, example.content(), example.plan)

    def open_demonstration(self, name: str, content: bytes, plan: Plan) -> None:
        self.loader.open_demonstration(name, content, plan)
        self.opened = None

    def make_way(self) -> None:
        """Start empty for a demonstration, and keep the user's own trial whole to go back to."""
        is_own_trial = not self.is_empty and not self.files.is_example
        own_trial = copy(self) if is_own_trial else self.own_trial
        self._start_empty()
        self.own_trial = own_trial

    def go_back(self) -> None:
        """Return to the user's own trial, with its choices and results."""
        assert self.own_trial
        vars(self).update(vars(self.own_trial))

    def open_baseline(self, name: str, content: bytes) -> None:
        self.loader.open_baseline(name, content)

    def reread(self, **options: Any) -> None:
        self.loader.reread(**options)

    def load_plan(self, content: bytes) -> None:
        self.loader.load_plan(content)

    def restore_choices(self) -> None:
        self.loader.restore_choices()

    # Choices

    @property
    def draft(self) -> Draft:
        return self.choices.draft

    @property
    def messages(self) -> list[str]:
        return self.choices.messages

    @property
    def suggested(self) -> set[str]:
        return self.choices.suggested

    def choose(self, key: str, value: Any) -> None:
        self.choices.choose(key, value)

    def choose_entry(self, key: str, name: str, value: Any) -> None:
        self.choices.choose_entry(key, name, value)

    def set_outcome_type(self, keys: Draft) -> None:
        self.choices.set_outcome_type(keys)

    def set_visits(self, visits: Draft | None) -> None:
        self.choices.set_visits(visits)

    def set_horizon(self, value: float | None) -> None:
        self.choices.set_horizon(value)

    def lacking(self) -> list[str]:
        return lacking(self.draft)

    # What is computed

    @property
    def remembered(self) -> Slots:
        """Where a page keeps what is slow to compute. Another table empties it."""
        return self._memory.slots

    def selection(self, filtered: bool = True) -> Selection:
        return self.analysis.selection(filtered)

    def plan(self) -> Plan:
        return self.analysis.plan()

    def plan_file(self) -> str:
        """The plan as text to save, marked as unfinished if the choices make no plan yet."""
        try:
            return self.plan().to_json()
        except CarError:
            history = {"first_seen": self.history.first_seen}
            return unfinished_text(self.choices.complete_draft() | history)

    def prepared(self) -> Trial:
        return self.analysis.prepared()

    def trial(self) -> Trial:
        return self.analysis.trial()

    def results(self) -> Results:
        return self.analysis.results()

    def run_test(
        self, replicates: int, progress: Callable[[int], object], of: Results | None = None
    ) -> None:
        self.analysis.run_test(of or self.results(), replicates, progress)

    def test(self, of: Results | None = None) -> Rerandomization | None:
        return self.analysis.test(of or self.results())

    def provenance(self) -> Provenance:
        return self.history.provenance()

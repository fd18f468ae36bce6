"""From the files and the draft to rows, a plan, a trial and results, redoing only what changed."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from carapp.workspace.choices import Choices
from carapp.workspace.files import Files
from carapp.workspace.history import History
from carapp.workspace.memory import Memory
from carapp.workspace.refit import Draft
from carcore import CarError, Plan, Results, Table, conventions, prepare
from carcore.analysis import analyze_trial, with_endpoints
from carcore.catalog import LEARNED
from carcore.diagnostics import Rerandomization, rerandomize
from carcore.errors import PlanError, listed
from carcore.plan import Baseline, implied_type
from carcore.preparation import Selection, Trial, picks_a_record, prepare_endpoint


@dataclass
class Analysis:
    files: Files
    choices: Choices
    history: History
    memory: Memory

    def selection(self, filtered: bool = True) -> Selection:
        """The file's rows, with its missing codes applied and its baseline columns joined."""
        table = self.files.table
        assert table
        draft = self.choices.complete_draft()
        filters = draft.get("filters") if filtered else None
        arguments = filters, draft.get("missing_codes"), draft.get("subject"), *self.join()
        slot = self.memory.slots.rows.slot(filtered)
        return slot.get(arguments, lambda: Selection(table, *arguments))

    def picks_a_record(self, column: str) -> bool:
        """Whether a filter on this column chooses among each patient's rows."""
        try:
            rows = self.selection(filtered=False) if self.files.table else None
        except CarError:  # the draft is in the middle of a change, which its page will point out
            rows = None
        if rows is None or column not in rows.names:
            return conventions.columns.describes_a_record(column)
        return self.memory.slots.record_filters[column].get(
            rows, lambda: picks_a_record(rows, column)
        )

    def join(self) -> tuple[Baseline | None, Table | None]:
        """How baseline columns are joined, and the second table if they come from one."""
        keys = self.choices.complete_draft().get("baseline")
        baseline = Baseline(**keys) if keys else None
        return baseline, self._second_table()

    def plan(self) -> Plan:
        _require_complete(self.choices.draft)
        keys = self.choices.complete_draft() | {"first_seen": self.history.first_seen}
        return Plan.from_dict(keys)

    def prepared(self) -> Trial:
        """The trial, which is the same object until a choice changes the patients or the fits."""
        table = self.files.table
        assert table
        second_table = self._second_table()
        plan = self.plan()
        core = _without(plan, plan.later_choices)
        slot = self.memory.slots.primary.prepared
        return slot.get((core, second_table), lambda: prepare(table, core, second_table))

    def trial(self) -> Trial:
        """The prepared trial, with the user's words for its arms and columns."""
        plan = self.plan()
        prepared = self.prepared()
        inputs = plan, plan.first_seen, prepared  # plans compare equal whatever was first seen
        return self.memory.slots.primary.trial.get(inputs, lambda: prepared.under(plan))

    def endpoint_trial(self, endpoint: Mapping[str, Any]) -> Trial:
        """A secondary endpoint's trial, prepared anew only if its own or shared choices changed."""
        primary = self.prepared()
        _require_complete({"treatment": self.choices.draft["treatment"], **endpoint})
        plan = self.trial().plan.for_endpoint(endpoint["name"], primary.population_filters)
        tables = self.files.endpoint_tables

        later_choices = list(plan.later_choices)
        source = None
        if file := endpoint.get("file"):
            later_choices.remove("subgroups")  # their columns are joined from the primary's file
            source = primary, tables.get(file), endpoint.get("subject")
        core = _without(plan, later_choices)

        slots = self.memory.slots.secondary[endpoint["name"]]
        prepared = slots.prepared.get(
            (core, source, self._second_table()),
            lambda: prepare_endpoint(primary, endpoint, core, tables),
        )
        return slots.trial.get((plan, prepared), lambda: prepared.under(plan))

    def results(self) -> Results:
        """The results. Asking counts as having seen them: later changes are reported as such."""
        trial = _settled(self.trial())
        results = self.memory.slots.primary.results.get(
            (trial, dict(self.files.endpoint_tables)),
            lambda: with_endpoints(analyze_trial(trial), self._endpoint_results),
        )
        has_an_estimate = any(estimate.available for estimate in results.estimates)
        if self.history.first_seen is None and has_an_estimate:
            self.history.record(results.primary_estimator, trial.plan)
            return self.results()  # whose plan then carries the record
        return results

    def run_test(
        self, results: Results, replicates: int, progress: Callable[[int], object]
    ) -> None:
        """Run the randomization test of these results, and keep it."""
        test = rerandomize(results, replicates, progress=progress)
        slot = self.memory.slots.randomization_tests[results.primary.endpoint]
        slot.put(_test_inputs(results), test)

    def test(self, results: Results) -> Rerandomization | None:
        """The randomization test, if one was run and still belongs to the results."""
        slot = self.memory.slots.randomization_tests[results.primary.endpoint]
        return slot.peek(_test_inputs(results))

    def _endpoint_results(self, endpoint: Mapping[str, Any]) -> Results:
        trial = _settled(self.endpoint_trial(endpoint))
        slot = self.memory.slots.secondary[endpoint["name"]].results
        return slot.get(trial, lambda: analyze_trial(trial))

    def _second_table(self) -> Table | None:
        baseline = self.choices.complete_draft().get("baseline", {})
        return self.files.baseline_table if baseline.get("file") else None


def lacking(draft: Draft) -> list[str]:
    """What the user has yet to choose, in words. Which status is the event is never assumed."""
    needed = {"outcome": "the outcome column", "treatment": "the treatment column"}
    if implied_type(draft) == "time_to_event":
        needed |= {"status": "the status column", "event": "which status is the event"}
    return [words for key, words in needed.items() if key not in draft]


def _settled(trial: Trial) -> Trial:
    """The app shows no result that rests on a guess."""
    if trial.guesses:
        asked = " ".join(guess.ask for guess in trial.guesses)
        raise PlanError(f"A question on the Mapping page needs your answer. {asked}")
    return trial


def _require_complete(draft: Draft) -> None:
    if unchosen := lacking(draft):
        raise PlanError(f"Choose {listed(unchosen)}.")


def _without(plan: Plan, keys: Iterable[str]) -> Plan:
    """The plan with these keys unset.

    A learned estimator stays named, since it raises the limit on regressors.
    """
    core = replace(plan, **dict.fromkeys(keys))  # type: ignore[arg-type]
    learns = any(name in LEARNED for name in (plan.primary, *plan.estimators))
    return replace(core, estimators=LEARNED) if learns else core


def _test_inputs(results: Results) -> object:
    """All that a randomization test depends on: the statistic, and how patients were assigned."""
    plan = results.plan
    statistic = results.primary_estimator, results.measure, plan.variance
    design = plan.design, plan.block_size, plan.coin
    return results.trial.engine, statistic, design

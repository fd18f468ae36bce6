"""What is computed from the files and the draft, each kept until its inputs change."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeVar

from carapp.wording.results.provenance import Provenance
from carapp.workspace.refit import Draft
from carapp.workspace.uploads import Uploads
from carcore import Plan, Results, Table, prepare
from carcore.analysis import analyze_trial, with_endpoints
from carcore.catalog import LEARNED
from carcore.diagnostics import Rerandomization, rerandomize
from carcore.errors import PlanError, listed
from carcore.plan import LATER_CHOICES, WORDS, Baseline, FirstSeen, implied_type
from carcore.preparation import (
    Selection,
    Trial,
    prepare_endpoint,
)

T = TypeVar("T")


class Workspace(Uploads):
    def remember(self, name: str, depends_on: object, compute: Callable[[], T]) -> T:
        """The last value under this name, unless what it depends on has changed."""
        key = self.table, depends_on  # a superseded run may still be finishing in another thread
        kept = self._memo.get(name)
        if kept is None or kept[0] != key:
            kept = self._memo[name] = key, compute()
        value: T = kept[1]
        return value

    def complete_draft(self) -> Draft:
        """Without a join that has no columns yet."""
        joins = self.draft.get("baseline", {}).get("columns")
        return deepcopy(
            {key: value for key, value in self.draft.items() if key != "baseline" or joins}
        )

    def selection(self, filtered: bool = True) -> Selection:
        table, draft = self.table, self.complete_draft()
        assert table
        filters = draft.get("filters") if filtered else None
        arguments = filters, draft.get("missing_codes"), draft.get("subject"), *self.join()
        return self.remember(
            f"selection {filtered}", arguments, lambda: Selection(table, *arguments)
        )

    def join(self) -> tuple[Baseline | None, Table | None]:
        keys = self.complete_draft().get("baseline")
        return Baseline(**keys) if keys else None, self._second_table()

    def lacking(self) -> list[str]:
        """What the user has yet to choose. Which status is the event is never assumed here."""
        return _lacking(self.draft)

    def plan(self) -> Plan:
        if lacking := self.lacking():
            raise PlanError(f"Choose {listed(lacking)}.")
        return Plan.from_dict(self.complete_draft() | {"first_seen": self._first_seen})

    def prepared(self) -> Trial:
        """The same object until a choice changes the patients or the fits."""
        table, second = self.table, self._second_table()
        assert table
        core = _without(self.plan(), LATER_CHOICES)
        return self.remember("trial", (core, second), lambda: prepare(table, core, second))

    def trial(self) -> Trial:
        """The prepared trial, with the user's words for its arms and columns."""
        plan, prepared = self.plan(), self.prepared()
        key = plan, plan.first_seen, prepared
        return self.remember("named trial", key, lambda: prepared.under(plan))

    def endpoint_trial(self, endpoint: Mapping[str, Any]) -> Trial:
        """Prepared anew only if this endpoint's own choices, or the shared ones, changed."""
        primary, name, file = self.prepared(), endpoint["name"], endpoint.get("file")
        if lacking := _lacking({"treatment": self.draft["treatment"], **endpoint}):
            raise PlanError(f"Choose {listed(lacking)}.")
        plan = self.trial().plan.for_endpoint(name, primary.population_filters)
        later = [key for key in LATER_CHOICES if not (file and key == "subgroups")]
        core = _without(plan, later)
        source = file and (primary, self.endpoint_tables.get(file), endpoint.get("subject"))
        prepared = self.remember(
            f"trial of {name}",
            (core, source, self._second_table()),
            lambda: prepare_endpoint(primary, endpoint, core, self.endpoint_tables),
        )
        return self.remember(
            f"named trial of {name}", (plan, prepared), lambda: prepared.under(plan)
        )

    def _endpoint_results(self, endpoint: Mapping[str, Any]) -> Results:
        trial = self.endpoint_trial(endpoint)
        return self.remember(f"results of {endpoint['name']}", trial, lambda: analyze_trial(trial))

    def results(self) -> Results:
        """Asking counts as having seen them: later changes are reported as such."""
        trial = self.trial()
        results = self.remember(
            "results",
            (trial, dict(self.endpoint_tables)),
            lambda: with_endpoints(analyze_trial(trial), self._endpoint_results),
        )
        if self._first_seen is None and any(each.available for each in results.estimates):
            words = [key for key in WORDS if not (key == "benefit" and trial.plan.margin)]
            choices = replace(trial.plan, **dict.fromkeys(words))  # type: ignore[arg-type]
            self._first_seen = FirstSeen(results.primary_estimator, choices)
            return self.results()
        return results

    def run_test(
        self, replicates: int, progress: Callable[[int], object], of: Results | None = None
    ) -> None:
        results = of or self.results()
        test = rerandomize(results, replicates, progress=progress)
        self._memo[f"test of {results.primary.endpoint}"] = _tested(results), test

    def test(self, of: Results | None = None) -> Rerandomization | None:
        """The randomization test, if one was run and still belongs to the results."""
        results = of or self.results()
        key, test = self._memo.get(f"test of {results.primary.endpoint}", (None, None))
        return test if key == _tested(results) else None

    def provenance(self) -> Provenance:
        return Provenance(self._loaded_primary)

    def _second_table(self) -> Table | None:
        return (
            self.baseline_table if self.complete_draft().get("baseline", {}).get("file") else None
        )


def _lacking(draft: Draft) -> list[str]:
    needed = {"outcome": "the outcome column", "treatment": "the treatment column"}
    if implied_type(draft) == "time_to_event":
        needed |= {"status": "the status column", "event": "which status is the event"}
    return [words for key, words in needed.items() if key not in draft]


def _without(plan: Plan, keys: Iterable[str]) -> Plan:
    """A learned estimator stays named, since it raises the limit on regressors."""
    core = replace(plan, **dict.fromkeys(keys))  # type: ignore[arg-type]
    learns = {plan.primary, *plan.estimators} & {*LEARNED}
    return replace(core, estimators=LEARNED) if learns else core


def _tested(results: Results) -> object:
    plan = results.plan
    choices = plan.variance, plan.design, plan.block_size, plan.coin
    return results.trial.engine, results.primary_estimator, results.measure, *choices

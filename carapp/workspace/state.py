"""The files, the draft plan, and whatever has been computed from them."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeVar

from carapp.examples import EXAMPLES
from carapp.wording.provenance import Provenance
from carapp.workspace.choices import Choices
from carapp.workspace.refit import Draft, refit
from carapp.workspace.same_trial import is_same_trial
from carcore import CarError, Plan, Results, Table, prepare, read_table
from carcore.analysis import analyze_trial, with_endpoints
from carcore.catalog import LEARNED
from carcore.diagnostics import Rerandomization, rerandomize
from carcore.errors import PlanError, listed
from carcore.plan import WORDS, Baseline, FirstSeen, implied_type
from carcore.preparation import (
    LATER_CHOICES,
    Selection,
    Trial,
    prepare_endpoint,
    suggest_control,
    suggest_outcome,
    suggest_strata,
    suggest_subject,
    suggest_treatment,
)

T = TypeVar("T")


class Workspace(Choices):
    """A failed upload or plan raises and changes nothing."""

    def __init__(self) -> None:
        super().__init__({})
        self.table: Table | None = None
        self.baseline_table: Table | None = None
        self.endpoint_tables: dict[str, Table] = {}  # further files, by name
        self.opened: str | None = None  # the secondary endpoint that the pages show
        self.edited: str | None = None  # and the one whose controls are open
        self.suggested: set[str] = set()  # keys that were filled in for the user
        self.set_aside: Draft | None = None  # the choices made for the trial before this one
        self._content = self._baseline_content = b""
        self._is_example = False
        self._unfitted: Draft | None = None  # the whole draft, while a file lacks some of it
        self._awaited: Plan | None = None  # a loaded plan that is for a file yet to come
        self._loaded_primary: str | None = None
        self._first_seen: FirstSeen | None = None
        self._memo: dict[str, tuple[object, Any]] = {}

    def open(self, name: str, content: bytes) -> None:
        """Take a data file. A new cut of the same trial keeps the choices that fit it."""
        earlier = {} if self._is_example else self._unfitted or self.draft
        table, wanted = _read_as_planned(name, content, earlier)
        same = (
            self.table is not None
            and not self._is_example
            and is_same_trial(self.table, table, self.draft)
        )
        if self.table is None or same:
            self._adopt(table, wanted)
        elif self._awaited:
            self._first_seen, self.baseline_table, self._baseline_content = (
                self._awaited.first_seen,
                None,
                b"",
            )
            self.endpoint_tables = {}
            self._adopt(table, wanted)
        else:
            self._start_anew(read_table(content, name=name) if "reading" in wanted else table, {})
        self._content, self._is_example, self._awaited = content, False, None

    def _start_anew(self, table: Table, wanted: Draft) -> None:
        """The user's own choices are set aside, in case this is the same trial after all."""
        if not self._is_example and self.draft.keys() - self.suggested:
            record = self._first_seen
            self.set_aside = (self._unfitted or self.draft) | {"first_seen": record}
        self.baseline_table, self._baseline_content, self._said_of = None, b"", {}
        self._first_seen = self._loaded_primary = self._awaited = self.opened = None
        self.endpoint_tables = {}
        self._adopt(table, wanted)

    def restore_choices(self) -> None:
        assert self.table and self.set_aside
        wanted = dict(self.set_aside)
        record = wanted.pop("first_seen")
        self._adopt(*_read_as_planned(self.table.name, self._content, wanted))
        self._first_seen, self.set_aside, self._is_example = record or self._first_seen, None, False

    def open_example(self, key: str) -> None:
        example = EXAMPLES[key]
        self.open_demonstration(example.file, example.content(), example.plan)

    def open_demonstration(self, name: str, content: bytes, plan: Plan) -> None:
        self._start_anew(read_table(content, name=name), plan.to_dict())
        self._content, self._is_example = content, True

    def reread(self, **options: Any) -> None:
        """Change how the file is read; None returns an option to detection."""
        assert self.table
        reading = {
            k: v
            for k, v in (self.draft.get("reading", {}) | options).items()
            if v not in (None, [])
        }
        table = read_table(self._content, reading, name=self.table.name)
        self._adopt(table, (self._unfitted or self.draft) | {"reading": reading})

    def open_baseline(self, name: str, content: bytes) -> None:
        """Take the second table, from which baseline columns are joined."""
        self._read_baseline(name, content, self.draft["baseline"].get("reading", {}))

    def choose_baseline_sheet(self, sheet: str) -> None:
        assert self.baseline_table
        self._read_baseline(self.baseline_table.name, self._baseline_content, {"sheet": sheet})

    def _read_baseline(self, name: str, content: bytes, reading: Draft) -> None:
        table = read_table(content, reading, name=name)
        reading = reading | ({"sheet": table.reading.sheet} if len(table.sheets) > 1 else {})
        self.baseline_table, self._baseline_content = table, content
        self.choose("baseline", self.draft["baseline"] | {"file": name, "reading": reading})

    def load_plan(self, content: bytes) -> None:
        """A plan without a record of what was seen does not erase this trial's."""
        plan = Plan.from_json(content)
        wanted = replace(plan, first_seen=None).to_dict()
        if self.table is None:
            self.draft = wanted
        elif wanted.get("reading") == self.draft.get("reading"):
            self._adopt(self.table, wanted)
        else:
            self._adopt(*_read_as_planned(self.table.name, self._content, wanted))
        self._awaited = plan if self._unfitted or self._is_example else None
        self._first_seen = plan.first_seen or (self._first_seen if self.table else None)
        self._loaded_primary, self._is_example, self.set_aside = plan.primary, False, None

    def _adopt(self, table: Table, wanted: Draft) -> None:
        draft, self.messages = refit(wanted, table)
        if len(table.sheets) > 1:
            draft["reading"] = draft.get("reading", {}) | {"sheet": table.reading.sheet}
        self._unfitted = wanted if self.messages else None
        self.table, self.draft, self.suggested, self._memo = table, draft, set(), {}
        if "outcome" not in draft and "treatment" not in draft:
            self._suggest(Selection(table))

    def _suggest(self, rows: Selection) -> None:
        found = {
            "subject": suggest_subject(rows),
            "treatment": suggest_treatment(rows),
            "outcome": suggest_outcome(rows),
            "strata": suggest_strata(rows),
        }
        if treatment := found["treatment"]:
            arms = rows.column(str(treatment)).levels.with_spellings_merged().names
            found["control"] = suggest_control(arms)
        if found["outcome"] == "AVAL" and "CNSR" in rows.names:  # ADaM's ADTTE
            found["status"] = "CNSR"
        self.suggested = {key for key, value in found.items() if value and key not in self.draft}
        self.draft |= {key: found[key] for key in self.suggested}

    def choose(self, key: str, value: Any) -> None:
        super().choose(key, value)
        self.suggested.discard(key)
        self._unfitted = self._awaited = None

    def pool_strata(self, smaller_than: int) -> None:
        self.choose("pool_strata_below", None)
        self.choose("pool_strata_smaller_than", smaller_than or None)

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


def _read_as_planned(name: str, content: bytes, draft: Draft) -> tuple[Table, Draft]:
    """Reading choices made for one file carry over only if they give the mapped columns."""
    if reading := draft.get("reading"):
        try:
            table = read_table(content, reading, name=name)
            if {draft.get("outcome"), draft.get("treatment")} & table.columns.keys():
                return table, draft
        except CarError:
            pass  # read by detection below, which reports a fault in the file itself
    table = read_table(content, name=name)
    note = "The earlier reading choices do not fit this file, so they were detected anew."
    table = replace(table, notes=(*[note] * bool(reading), *table.notes))
    return table, {key: value for key, value in draft.items() if key != "reading"}

"""The files, the draft plan, and whatever has been computed from them."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeVar

from carapp.examples import EXAMPLES
from carapp.wording.provenance import Provenance
from carapp.workspace.refit import DEPENDENT, Draft, dependent, refit
from carapp.workspace.same_trial import is_same_trial
from carcore import CarError, Plan, Results, Table, prepare, read_table
from carcore.analysis import analyze_trial
from carcore.diagnostics import Rerandomization, rerandomize
from carcore.errors import PlanError, listed
from carcore.plan import OUTCOME_KEYS, WORDS, Baseline, FirstSeen, implied_type
from carcore.preparation import (
    LATER_CHOICES,
    Selection,
    Trial,
    suggest_control,
    suggest_outcome,
    suggest_strata,
    suggest_subject,
    suggest_treatment,
)

T = TypeVar("T")


class Workspace:
    """A failed upload or plan raises and changes nothing.

    ``draft`` holds a plan's keys as JSON values, and may be incomplete.
    """

    def __init__(self) -> None:
        self.table: Table | None = None
        self.baseline_table: Table | None = None
        self.draft: Draft = {}
        self.suggested: set[str] = set()  # keys that were filled in for the user
        self.messages: list[str] = []  # to show once
        self.set_aside: Draft | None = None  # the choices made for the trial before this one
        self._content = self._baseline_content = b""
        self._is_example = False
        self._unfitted: Draft | None = None  # the whole draft, while a file lacks some of it
        self._awaited: Plan | None = None  # a loaded plan that is for a file yet to come
        self._loaded_primary: str | None = None
        self._first_seen: FirstSeen | None = None
        self._said_of: dict[tuple[str, str | None], Draft] = {}  # columns that had a role before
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
        self._first_seen = self._loaded_primary = self._awaited = None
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
        """Set one key of the draft; None or an empty value unsets it."""
        if key in DEPENDENT and value != self.draft.get(key):
            said = {
                each: self.draft.pop(each)
                for each in dependent(self.draft, key)
                if each in self.draft
            }
            self._said_of[key, self.draft.get(key)] = said
            self.draft |= self._said_of.get((key, value), {})
        self.draft.pop(key, None)
        if value not in (None, "", [], {}):
            self.draft[key] = value
        if isinstance(fills := self.draft.get("impute"), dict):
            self.draft["impute"] = {
                c: fill for c, fill in fills.items() if c in self.draft.get("covariates", ())
            }
        self.suggested.discard(key)
        self._unfitted = self._awaited = None

    def mapped_columns(self) -> list[str]:
        roles = [
            self.draft[role]
            for role in ("outcome", "change_from", "status", "exposure", "treatment")
            if role in self.draft
        ]
        lists = [*self.draft.get("strata", []), *self.draft.get("covariates", [])]
        return list(dict.fromkeys(roles + lists))

    def choose_entry(self, key: str, name: str, value: Any) -> None:
        """Set one entry of a key that is a mapping; an empty value removes it."""
        entries = self.draft.get(key, {}) | {name: value}
        self.choose(key, {each: kept for each, kept in entries.items() if kept})

    def set_outcome_type(self, keys: Draft) -> None:
        """What was said of the old type goes, and so does a direction that may not carry over."""
        if (implied_type(self.draft) or "continuous") != keys["outcome_type"]:
            for key in (*OUTCOME_KEYS, "benefit"):
                self.choose(key, None)
            self.forget_estimators()
        for key, value in keys.items():
            self.choose(key, value)

    def set_visits(self, visits: Draft | None) -> None:
        if not visits:
            self.forget_estimators()
            if self.draft.get("variance") == "model":
                self.choose("variance", None)
        self.choose("visits", visits)

    def forget_estimators(self) -> None:
        for key in ("measure", "primary", "estimators"):
            self.choose(key, None)

    def pool_strata(self, smaller_than: int) -> None:
        self.choose("pool_strata_below", None)
        self.choose("pool_strata_smaller_than", smaller_than or None)

    def declare_missing(self, column: str, values: list[str]) -> None:
        codes = self.draft.get("missing_codes", {})
        self.choose("missing_codes", codes | {column: [*codes.get(column, []), *values]})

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
        baseline = Baseline(**draft["baseline"]) if "baseline" in draft else None
        arguments = (
            filters,
            draft.get("missing_codes"),
            draft.get("subject"),
            baseline,
            self._second_table(),
        )
        return self.remember(
            f"selection {filtered}", arguments, lambda: Selection(table, *arguments)
        )

    def lacking(self) -> list[str]:
        """What the user has yet to choose. Which status is the event is never assumed here."""
        needed = {"outcome": "the outcome column", "treatment": "the treatment column"}
        if implied_type(self.draft) == "time_to_event":
            needed |= {"status": "the status column", "event": "which status is the event"}
        return [words for key, words in needed.items() if key not in self.draft]

    def plan(self) -> Plan:
        if lacking := self.lacking():
            raise PlanError(f"Choose {listed(lacking)}.")
        return Plan.from_dict(self.complete_draft() | {"first_seen": self._first_seen})

    def prepared(self) -> Trial:
        """The same object until a choice changes the patients or the fits."""
        table, second = self.table, self._second_table()
        assert table
        core = replace(self.plan(), **dict.fromkeys(LATER_CHOICES))  # type: ignore[arg-type]
        return self.remember("trial", (core, second), lambda: prepare(table, core, second))

    def trial(self) -> Trial:
        """The prepared trial, with the user's words for its arms and columns."""
        plan, prepared = self.plan(), self.prepared()
        key = plan, plan.first_seen, prepared
        return self.remember("named trial", key, lambda: prepared.under(plan))

    def results(self) -> Results:
        """Asking counts as having seen them: later changes are reported as such."""
        trial = self.trial()
        results = self.remember("results", trial, lambda: analyze_trial(trial))
        if self._first_seen is None and any(each.available for each in results.estimates):
            choices = replace(trial.plan, **dict.fromkeys(WORDS))  # type: ignore[arg-type]
            self._first_seen = FirstSeen(results.primary_estimator, choices)
            return self.results()
        return results

    def run_test(self, replicates: int, progress: Callable[[int], object]) -> None:
        results = self.results()
        self._memo["test"] = _tested(results), rerandomize(results, replicates, progress=progress)

    def test(self) -> Rerandomization | None:
        """The randomization test, if one was run and still belongs to the results."""
        key, test = self._memo.get("test", (None, None))
        return test if key == _tested(self.results()) else None

    def provenance(self) -> Provenance:
        return Provenance(self._loaded_primary)

    def _second_table(self) -> Table | None:
        return (
            self.baseline_table if self.complete_draft().get("baseline", {}).get("file") else None
        )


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

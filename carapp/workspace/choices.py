"""A draft's keys, and what follows from changing one."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from typing import Any, Protocol

from carapp.workspace.labels import Labels, Subjects, has_changed, subjects_of
from carapp.workspace.refit import Draft, dependent, is_stated
from carcore import conventions
from carcore.catalog import LOGRANK, MODEL_VARIANCES
from carcore.plan import (
    ONE_COLUMN_KEYS,
    counts_low_values,
    implied_type,
    keys_about,
    mapped_columns,
)

# The keys that say what is computed. They may not suit another kind of outcome.
ESTIMATOR_KEYS = ("measure", "primary", "estimators")

_Assignment = tuple[str, Any]  # a role, and the column or parameter that has it
_CHECK_THE_TITLE = "Check that the report's title and comments still suit this outcome."
_OPPOSITE = {"higher": "lower", "lower": "higher"}


def with_ties_of_a_new_plan(keys: Draft) -> Draft:
    """The keys, with Efron's method if they are for a time to an event and name no other.

    A saved plan without the key means Breslow's, so only a plan that is being made gets it.
    """
    if implied_type(keys) != "time_to_event":
        return keys
    return keys | {"ties": keys.get("ties", "efron")}


class Choices:
    """The draft of a plan, or of one of its secondary endpoints.

    Parameters
    ----------
    draft : the keys as JSON values. It may be incomplete, and is changed in place
    on_choice : called after every choice
    primary : for a secondary endpoint, the choices of the plan that it inherits from
    """

    def __init__(
        self, draft: Draft, on_choice: Callable[[], None], primary: "Choices | None" = None
    ) -> None:
        self.draft = draft
        self.messages: list[str] = primary.messages if primary else []  # each is shown once
        self.suggested: set[str] = set()  # keys that were filled in for the user
        # Without a file, names are typed, and a new one is more likely a correction than another
        # column.
        self.columns_are_typed = False
        # Says whether a filter on a column picks among a patient's rows. The data may know more.
        self.picks_a_record: Callable[[str], bool] = (
            primary.picks_a_record if primary else conventions.columns.describes_a_record
        )
        self._labels = Labels()
        self._on_choice = on_choice
        self._primary = primary
        self._put_by: dict[_Assignment, Draft] = {}

    def covariates(self) -> list[str]:
        inherited = self._primary.covariates() if self._primary else []
        return list(self.draft.get("covariates", inherited))

    def ties(self) -> str:
        """The method for tied times that is in force."""
        return str(self.draft.get("ties", self._primary.ties() if self._primary else "breslow"))

    def inherits_ties(self) -> bool:
        """Whether this is an endpoint of a plan that has settled on a method for tied times."""
        return self._primary is not None and self._primary.has_settled_ties()

    def has_settled_ties(self) -> bool:
        return "ties" in self.draft or implied_type(self.draft) == "time_to_event"

    def filters(self) -> Draft:
        """The filters in force. An endpoint lifts one that it inherits by leaving it empty."""
        filters = self.inherited_filters() | self.draft.get("filters", {})
        if self._primary is None:
            return filters
        return {column: kept for column, kept in filters.items() if kept}

    def inherited_filters(self) -> Draft:
        """The plan's filters, if this is an endpoint in the same file."""
        if self._primary is None or "file" in self.draft:
            return {}
        return self._primary.filters()

    def parameter(self) -> tuple[str, ...]:
        """The parameters of a long file that the filters pick."""
        picked: list[str] = []
        for column, kept in self.filters().items():
            if conventions.columns.is_parameter(column):
                picked += map(str, kept)
        return tuple(picked)

    def mapped_columns(self) -> list[str]:
        return mapped_columns(self.draft)

    def complete_draft(self) -> Draft:
        """A copy of the draft, without a baseline join that has no columns yet."""
        draft = deepcopy(self.draft)
        if not draft.get("baseline", {}).get("columns"):
            draft.pop("baseline", None)
        return draft

    def choose(self, key: str, value: Any) -> None:
        """Set one key of the draft; None or an empty value unsets it."""
        old_value = self.draft.get(key)
        old_parameter = self.parameter()
        old_subjects = self._subjects()
        old_type = implied_type(self.draft)
        if value != old_value:
            self._keep_margin_and_benefit_true(key, old_value, value)
            if key in ONE_COLUMN_KEYS and not self.columns_are_typed:
                self._swap((key, old_value), (key, value), dependent(self.draft, key))

        self.draft.pop(key, None)
        if is_stated(key, value):
            self.draft[key] = value
        if bool(value) != bool(old_value):
            self._follow_the_design(key)

        if key == "strata" and self.draft.get("subject") in (value or ()):
            self._stop_being_the_subject()

        may_begin_a_time = key in ("outcome_type", "status") and old_type != "time_to_event"
        if may_begin_a_time and not self.inherits_ties():
            self.draft |= with_ties_of_a_new_plan(self.draft)
        self._follow_the_parameter(old_parameter)
        self._follow_with_labels(old_subjects)
        self._drop_unused_fills()
        self._drop_unused_sharing()
        self.suggested.discard(key)
        self._on_choice()

    def answer(self, keys: Mapping[str, Any]) -> None:
        """State what had been guessed."""
        if "outcome_type" in keys:
            self.set_outcome_type(dict(keys))
            return
        for key, value in keys.items():
            self.choose(key, value)

    def _stop_being_the_subject(self) -> None:
        """An id that is chosen as the stratum pairs two rows, such as a patient's eyes."""
        column = self.draft.pop("subject")
        self.suggested.discard("subject")
        self.messages.append(
            f'"{column}" now names matched sets, and each row counts as a patient.'
        )

    def _follow_the_design(self, key: str) -> None:
        """Drop the choices that cannot outlast the coming or going of this key."""
        changes_measures = key == "competing" and "horizon" in self.draft
        changes_default = key == "horizon" and self.draft.get("competing")
        if changes_measures or (changes_default and "measure" not in self.draft):
            self._keep_margin_and_benefit_true("measure", None, None)
        if changes_measures:
            self.forget_estimators()
        if key != "cluster":
            return
        self.choose("primary", None)
        self.choose("estimators", None)
        if not self.draft.get("cluster"):
            return
        self.choose("variance", None)
        if self.draft.get("missing_outcome", "drop") != "drop":
            self.choose("missing_outcome", "drop")
            self.messages.append("In a cluster trial, patients without an outcome are left out.")
        if "intercurrent" in self.draft:
            self.set_intercurrent(None)
            self.messages.append("A cluster trial takes no strategy for intercurrent events.")

    def _subjects(self) -> Subjects:
        return subjects_of(self.draft, self.filters(), self.picks_a_record)

    def _follow_with_labels(self, before: Subjects) -> None:
        if self.columns_are_typed:
            return
        after = self._subjects()
        self._labels.follow(self.draft, before, after)
        # Free text may be about the whole trial, so it stays.
        has_free_text = "title" in self.draft or "comments" in self.draft
        is_another_result = has_changed(("outcome", "parameter", "visit"), before, after)
        if has_free_text and is_another_result and _CHECK_THE_TITLE not in self.messages:
            self.messages.append(_CHECK_THE_TITLE)

    def _keep_margin_and_benefit_true(self, key: str, old: Any, new: Any) -> None:
        counts_another_event = key == "event" and old and new and "status" not in self.draft
        changes_the_scale = key not in ONE_COLUMN_KEYS and "margin" in keys_about(key)
        if (changes_the_scale or counts_another_event) and self.draft.pop("margin", None):
            self.messages.append("The margin was removed, since its meaning changed. Set it anew.")
        if counts_another_event and self.draft.pop("benefit", None):
            self.messages.append("Another value is now the event. Say again what is better.")
        turns_the_cut = key == "responder" and counts_low_values(new) != counts_low_values(old)
        if turns_the_cut and "benefit" in self.draft:
            # If lower values are better, so are more patients below a cut.
            self.draft["benefit"] = _OPPOSITE[self.draft["benefit"]]

    def _follow_the_parameter(self, old: tuple[str, ...]) -> None:
        new = self.parameter()
        if new != old:
            keys = keys_about("parameter") if old else []
            role = f"parameter of {self.draft.get('outcome')}"
            self._swap((role, old), (role, new), keys)

    def _swap(self, old: _Assignment, new: _Assignment, keys: Iterable[str]) -> None:
        """Take out the keys that describe the old column or parameter, and restore the new one's.

        So an outcome's direction, say, comes back if the user returns to that outcome.
        """
        self._put_by[old] = {key: self.draft.pop(key) for key in keys if key in self.draft}
        self.draft |= self._put_by.get(new, {})

    def forget_earlier_columns(self) -> None:
        """Forget what was chosen for the columns and parameters that had a role before."""
        self._put_by = {}
        self._labels = Labels()

    def _drop_unused_fills(self) -> None:
        fills = self.draft.get("impute")
        if isinstance(fills, dict):
            covariates = self.covariates()
            self.draft["impute"] = {
                column: fill for column, fill in fills.items() if column in covariates
            }

    def _drop_unused_sharing(self) -> None:
        visits = self.draft.get("visits", {})
        if "shared" in visits:
            strata = (self._primary or self).draft.get("strata", ())
            shared = [name for name in visits["shared"] if name in (*self.covariates(), *strata)]
            others = {key: value for key, value in visits.items() if key != "shared"}
            self.draft["visits"] = others | {"shared": shared} if shared else others

    def choose_entry(self, key: str, name: str, value: Any) -> None:
        """Set one entry of a key that is a mapping; an empty value removes it."""
        entries = self.draft.get(key, {}) | {name: value}
        self.choose(key, {entry: content for entry, content in entries.items() if content})

    def set_outcome_type(self, keys: Draft) -> None:
        """Set ``outcome_type`` and the keys that go with it.

        The keys of the old type are dropped, and so is a direction that may not carry over.
        """
        old_type = implied_type(self.draft) or "continuous"
        if old_type != keys["outcome_type"]:
            for key in ("outcome_type", *keys_about("outcome_type")):
                self.choose(key, None)
            self.forget_estimators()
            if "columns" in self.draft.get("visits", ()):
                self.set_visits(None)
            if "intercurrent" in self.draft:
                self.set_intercurrent(None)
                self.messages.append(
                    "The strategy for intercurrent events was removed. Set it anew."
                )
            if self.draft.get("missing_outcome") == "failure":
                self.choose("missing_outcome", None)
        for key, value in keys.items():
            self.choose(key, value)

    def set_visits(self, visits: Draft | None) -> None:
        """Without visits there is no mixed model, so the choices that may need one are dropped."""
        if not visits:
            self.forget_estimators()
            if self.draft.get("variance") in MODEL_VARIANCES:
                self.choose("variance", None)
        self.choose("visits", visits)

    def set_intercurrent(self, keys: Draft | None) -> None:
        """A strategy brings its own estimators, and takes them and their variance when it goes."""
        if bool(keys) != ("intercurrent" in self.draft):
            self.choose("primary", None)
            self.choose("estimators", None)
        if not keys and self.draft.get("variance") == "anchored":
            self.choose("variance", None)
        self.choose("intercurrent", keys)

    def set_horizon(self, horizon: float | None) -> None:
        """Without a horizon, only the log-rank estimators and the hazard ratio are left."""
        self.choose("horizon", horizon or None)
        if horizon:
            return
        estimators = {self.draft.get("primary"), *self.draft.get("estimators", ())} - {None}
        all_are_logrank = estimators <= set(LOGRANK)
        is_hazard_ratio = self.draft.get("measure") in (None, "hazard_ratio")
        if not (all_are_logrank and is_hazard_ratio):
            self.forget_estimators()

    def forget_estimators(self) -> None:
        for key in ESTIMATOR_KEYS:
            self.choose(key, None)

    def declare_missing(self, column: str, values: list[str]) -> None:
        codes = self.draft.get("missing_codes", {})
        self.choose("missing_codes", codes | {column: [*codes.get(column, []), *values]})

    def pool_strata(self, smaller_than: int) -> None:
        self.choose("pool_strata_below", None)
        self.choose("pool_strata_smaller_than", smaller_than or None)


class Chooser(Protocol):
    """What a control can edit: the workspace, or one of its secondary endpoints."""

    choices: Choices

    @property
    def draft(self) -> Draft: ...

    def choose(self, key: str, value: Any) -> None: ...

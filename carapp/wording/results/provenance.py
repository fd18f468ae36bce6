"""How the primary estimator came to be primary, and what changed after results were seen."""

from dataclasses import dataclass
from typing import Any

from carapp.elements.names import estimator_name
from carapp.wording.trial.filters import conditions
from carcore import Plan, Results
from carcore.errors import listed
from carcore.plan import KEYS, WORDS

# Keys that do not read as words.
_NAMES = {
    "intercurrent": "the strategy for intercurrent events",
    "competing": "the competing events",
    "impute": "the filling of gaps",
    "per": "the unit of rates",
}


@dataclass(frozen=True)
class Provenance:
    loaded_primary: str | None = None  # named by a plan file

    def is_post_hoc(self, results: Results) -> bool:
        return _primary_was_changed(results) or bool(_changes(results.plan))

    def sentence(self, results: Results) -> str:
        sentence = f"The primary method {self._origin(results)}."
        if changes := _changes(results.plan):
            sentence += f" Changed after results had been shown: {listed(changes)}."
        return sentence

    def _origin(self, results: Results) -> str:
        primary = results.primary_estimator
        first = results.plan.first_seen
        is_recommended = primary == results.recommendation.estimator
        earlier = ""
        if first and first.estimator != primary:
            earlier = estimator_name(results.trial, first.estimator)
        if _primary_was_changed(results):
            return f'was changed after results had been shown; it was first "{earlier}"'
        if self.loaded_primary == primary:
            return (
                f"came from a loaded plan, and is {'also' if is_recommended else 'not'} the "
                "recommended one"
            )
        if not is_recommended:
            return (
                "was chosen by the analyst before results were shown here, in place of the "
                "recommended one"
            )
        origin = "was the recommended one, chosen by a rule that does not look at outcome values"
        if earlier:
            origin += f'; when results were first shown, the rule gave "{earlier}"'
        return origin


def _primary_was_changed(results: Results) -> bool:
    first = results.plan.first_seen
    return bool(
        first
        and first.estimator != results.primary_estimator
        and first.plan.primary != results.plan.primary
    )


def _changes(plan: Plan) -> list[str]:
    if plan.first_seen is None:
        return []
    first = plan.first_seen.plan
    decisive = [name for name, key in KEYS.items() if key.is_decisive and name not in WORDS]
    if first.counts_failures:
        decisive.append("benefit")
    changed = [name for name in decisive if _choice(first, name) != _choice(plan, name)]
    return [_with_first_value(key, first, plan) for key in changed]


def _with_first_value(key: str, first: Plan, plan: Plan) -> str:
    """The key's name, and what it was at first where that is part of the question."""
    name = _NAMES.get(key) or key.replace("_", " ")
    value = getattr(first, key)
    if key == "filters":
        earlier = {
            column: kept for column, kept in value.items() if plan.filters.get(column) != kept
        }
        return f"{name} (at first {conditions(earlier)})" if earlier else name
    if key == "visits" and value and value.primary:
        return f'{name} (first with "{value.primary}" as primary)'
    is_a_name = KEYS[key].role or KEYS[key].holds_values
    return f'{name} (first "{value}")' if is_a_name and isinstance(value, str) else name


def _choice(plan: Plan, key: str) -> Any:
    """A key's value without what is no choice, such as the name of a data cut's file."""
    value = plan.to_dict().get(key)
    if not value:
        return value
    if key == "baseline":
        return value | {"file": None}
    if key == "margin":
        return value, plan.benefit
    if key == "endpoints":
        return [_without_words(endpoint) for endpoint in value]
    return set(value) if KEYS[key].is_unordered else value


def _without_words(endpoint: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in endpoint.items() if key not in (*WORDS, "name", "file")}

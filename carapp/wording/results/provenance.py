"""How the primary estimator came to be primary, and what changed after results were seen."""

from dataclasses import dataclass, fields
from typing import Any

from carcore import Plan, Results
from carcore.catalog import ESTIMATORS
from carcore.errors import listed
from carcore.plan import WORDS

_NO_CHANGE = {
    *WORDS,
    "design",
    "block_size",
    "coin",
    "enrolled",
    "primary",
    "estimators",
    "first_seen",
}


@dataclass(frozen=True)
class Provenance:
    loaded_primary: str | None = None  # named by a plan file

    def is_post_hoc(self, results: Results) -> bool:
        return _primary_was_changed(results) or bool(_changes(results.plan))

    def sentence(self, results: Results) -> str:
        changes = listed(_changes(results.plan))
        return (
            f"The primary method {self._origin(results)}."
            + f" Changed after results had been shown: {changes}." * bool(changes)
        )

    def _origin(self, results: Results) -> str:
        primary, first = results.primary_estimator, results.plan.first_seen
        recommended = primary == results.recommendation.estimator
        earlier = ESTIMATORS[first.estimator].label if first and first.estimator != primary else ""
        if _primary_was_changed(results):
            return f'was changed after results had been shown; it was first "{earlier}"'
        if self.loaded_primary == primary:
            return (
                f"came from a loaded plan, and is {'also' if recommended else 'not'} the "
                "recommended one"
            )
        if recommended:
            return (
                "was the recommended one, chosen by a rule that does not look at outcome values"
                + f'; when results were first shown, the rule gave "{earlier}"' * bool(earlier)
            )
        return (
            "was chosen by the analyst before results were shown here, in place of the "
            "recommended one"
        )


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
    changed = [
        each.name
        for each in fields(plan)
        if each.name not in _NO_CHANGE and _choice(first, each.name) != _choice(plan, each.name)
    ]
    return [
        f'outcome (first "{first.outcome}")' if key == "outcome" else key.replace("_", " ")
        for key in changed
    ]


def _choice(plan: Plan, key: str) -> Any:
    """Neither the order of a list nor the name of a data cut's file is a choice."""
    value = plan.to_dict().get(key)
    if key == "baseline" and value:
        return value | {"file": None}
    if key == "margin" and value:
        return value, plan.benefit
    if key == "endpoints" and value:
        return [
            {k: v for k, v in each.items() if k not in (*WORDS, "name", "file")} for each in value
        ]
    return set(value) if key in ("strata", "covariates", "arms") and value else value

"""The plan's secondary endpoints and its subgroups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from carcore.errors import PlanError, nearest
from carcore.plan import checks
from carcore.plan.outcome_keys import OUTCOME_KEYS, implied_type

# What the plan says of its primary outcome alone.
OWN_KEYS = (
    "outcome", *OUTCOME_KEYS, "visits", "benefit", "outcome_label", "outcome_unit", "margin",
    "primary", "estimators",
)  # fmt: skip
_INHERITED = ("covariates", "categorical", "numeric", "impute", "missing_outcome", "variance")
_MERGED = ("filters", "missing_codes")
_KEYS = ("name", "file", "subject", "reading", *OWN_KEYS, *_INHERITED, *_MERGED)


@dataclass(frozen=True)
class Subgroup:
    """A baseline column's categories, or its numbers between cuts. A cut joins the upper group."""

    column: str
    cuts: Sequence[float] = ()

    def __post_init__(self) -> None:
        checks.normalise(self, {"column": checks.name, "cuts": checks.list_of(checks.number)})
        object.__setattr__(self, "cuts", tuple(sorted(self.cuts)))


def subgroups(key: str, value: Any) -> tuple[Subgroup, ...]:
    def one(key: str, each: Any) -> Any:
        return checks.record(Subgroup)(
            "subgroup", {"column": each} if isinstance(each, str) else each
        )

    found: tuple[Subgroup, ...] = checks.list_of(one)(key, value)
    if len({each.column for each in found}) < len(found):
        raise PlanError('"subgroups" names a column twice. Keep one set of cuts.')
    return found


def endpoints(
    key: str, value: Any, plan_checks: Mapping[str, checks.Check]
) -> tuple[dict[str, Any], ...]:
    """Each as JSON values. Whether its keys fit together shows when it is analysed."""
    if not isinstance(value, list | tuple) or not all(isinstance(e, Mapping) for e in value):
        raise checks.refuse(key, value, 'a list such as [{"name": ..., "outcome": ...}]')
    found = tuple(_endpoint(each, {**plan_checks, "name": checks.name}) for each in value)
    names = [each["name"] for each in found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise PlanError(f'Two endpoints are named "{twice[0]}". Give each its own name.')
    return found


def _endpoint(given: Mapping[str, Any], known: Mapping[str, checks.Check]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in given.items():
        if key not in _KEYS:
            raise PlanError(f'An endpoint cannot have the key "{key}". {nearest(key, _KEYS)}')
        if key == "filters" and isinstance(value, Mapping):  # an empty one lifts the plan's
            kept = known[key](key, {name: each for name, each in value.items() if each})
            keys[key] = {checks.name(key, name): [] for name in value} | checks.plain(kept)
        elif value is not None:
            keys[key] = checks.plain(known[key](key, value))
    if "outcome" not in keys:
        raise PlanError('An endpoint needs "outcome". Add it, with a column name.')
    return {"name": keys["outcome"]} | keys


def endpoint_keys(
    plan: Mapping[str, Any], endpoint: Mapping[str, Any], population: Sequence[str]
) -> dict[str, Any]:
    """The plan of one endpoint. ``population`` names the filters that hold in any file."""
    keys = {
        k: v
        for k, v in plan.items()
        if k not in (*OWN_KEYS, "endpoints", "multiplicity", "first_seen")
    }
    kind, long = implied_type(endpoint), plan.get("visits", {})
    if "file" in endpoint:
        keys["filters"] = {k: v for k, v in keys.get("filters", {}).items() if k in population}
        keys["missing_codes"] = {k: v for k, v in keys.get("missing_codes", {}).items() if k == "*"}
        keys["baseline"] = keys["reading"] = None
    elif (
        "column" in long
        and long["column"] not in endpoint.get("filters", {})
        and kind in (None, "continuous")
    ):
        keys["visits"] = long
    if kind == "time_to_event":
        keys["missing_outcome"] = "drop"
    keys |= {k: v for k, v in endpoint.items() if k not in ("name", "file", "subject", *_MERGED)}
    for key in _MERGED:
        keys[key] = {k: v for k, v in (keys.get(key, {}) | endpoint.get(key, {})).items() if v}
    keys["filters"].pop(keys.get("visits", {}).get("column"), None)
    if keys.get("variance") == "model" and "visits" not in keys:
        keys["variance"] = "robust"
    if isinstance(keys.get("impute"), Mapping):
        keys["impute"] = {
            k: v for k, v in keys["impute"].items() if k in keys.get("covariates", ())
        }
    if endpoint["name"] != endpoint["outcome"]:
        keys.setdefault("outcome_label", endpoint["name"])
    return keys

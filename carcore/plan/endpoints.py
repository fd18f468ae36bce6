"""The plan's secondary endpoints, and what each inherits."""

from collections.abc import Mapping, Sequence
from typing import Any

from carcore.catalog import MODEL_VARIANCES
from carcore.errors import PlanError, nearest
from carcore.plan import checks, values
from carcore.plan.derived import Keys, implied_type
from carcore.plan.keys import KEYS
from carcore.plan.record import EVERY_COLUMN, InEndpoint


def _keys_that_are(*kinds: InEndpoint) -> list[str]:
    return [name for name, key in KEYS.items() if key.in_endpoint in kinds]


# These name the endpoint and locate its data, and are no part of its own plan.
_LOCATING = ("name", "file", "subject")
_MERGED = _keys_that_are(InEndpoint.MERGED)
_NOT_INHERITED = _keys_that_are(InEndpoint.OWN, InEndpoint.IGNORED)
_ALLOWED = [*_LOCATING, *_keys_that_are(InEndpoint.OWN, InEndpoint.INHERITED), *_MERGED]


def check_endpoints(key: str, value: Any) -> tuple[dict[str, Any], ...]:
    """The endpoints as JSON values. Whether one's keys fit together shows when it is analysed."""
    is_list = isinstance(value, list | tuple)
    if not is_list or not all(isinstance(endpoint, Mapping) for endpoint in value):
        raise checks.refuse(key, value, 'a list such as [{"name": ..., "outcome": ...}]')
    endpoints = tuple(map(_check_endpoint, value))
    names = [endpoint["name"] for endpoint in endpoints]
    for name in names:
        if names.count(name) > 1:
            raise PlanError(f'Two endpoints are named "{name}". Give each its own name.')
    return endpoints


def _check_endpoint(given: Keys) -> dict[str, Any]:
    endpoint: dict[str, Any] = {}
    for key, value in given.items():
        if key not in _ALLOWED:
            raise PlanError(f'An endpoint cannot have the key "{key}". {nearest(key, _ALLOWED)}')
        if key == "filters" and isinstance(value, Mapping):
            endpoint[key] = values.liftable_filters(value)
        elif value is not None:
            check = checks.name if key in _LOCATING else KEYS[key].check
            endpoint[key] = checks.plain(check(key, value))
    if "outcome" not in endpoint:
        raise PlanError('An endpoint needs "outcome". Add it, with a column name.')
    return {"name": endpoint["outcome"]} | endpoint


def endpoint_keys(plan: Keys, endpoint: Keys, population: Sequence[str]) -> dict[str, Any]:
    """The keys of one endpoint's own plan. ``population`` names filters that hold in any file."""
    keys = _inherited(plan, endpoint, population)
    for name, value in endpoint.items():
        if name not in (*_LOCATING, *_MERGED):
            keys[name] = value
    for name in _MERGED:
        entries = keys.get(name, {}) | endpoint.get(name, {})
        keys[name] = {column: entry for column, entry in entries.items() if entry}
    _drop_what_cannot_apply(keys)
    if endpoint["name"] != endpoint["outcome"]:
        keys.setdefault("outcome_label", endpoint["name"])
    return keys


def _inherited(plan: Keys, endpoint: Keys, population: Sequence[str]) -> dict[str, Any]:
    keys = {name: value for name, value in plan.items() if name not in _NOT_INHERITED}
    if "file" in endpoint:
        keys["filters"] = _only(keys.get("filters", {}), population)
        keys["missing_codes"] = _only(keys.get("missing_codes", {}), [EVERY_COLUMN])
        keys["baseline"] = keys["reading"] = None
    elif _shares_the_visits(plan, endpoint):
        keys["visits"] = plan["visits"]
        keys["intercurrent"] = plan.get("intercurrent")
    if keys.get("missing_outcome") == "failure" and not _can_fail(endpoint):
        keys["missing_outcome"] = "drop"
    if implied_type(endpoint) == "time_to_event":
        keys["missing_outcome"] = "drop"
    return keys


def _can_fail(endpoint: Keys) -> bool:
    """Whether its keys show it to be binary, and say which of its values is the failure."""
    kind = implied_type(endpoint)
    is_binary = "responder" in endpoint or kind == "binary" or ("event" in endpoint and not kind)
    return is_binary and "benefit" in endpoint


def _shares_the_visits(plan: Keys, endpoint: Keys) -> bool:
    """A long file's visits serve any measurement, unless the endpoint picks one of them."""
    column = plan.get("visits", {}).get("column")
    if column is None or column in endpoint.get("filters", {}):
        return False
    return implied_type(endpoint) in (None, "continuous")


def _drop_what_cannot_apply(keys: dict[str, Any]) -> None:
    if "visits" in keys:
        keys["filters"].pop(keys["visits"].get("column"), None)
        adjusted_for = [*keys.get("covariates", ()), *keys.get("strata", ())]
        shared = [name for name in keys["visits"].get("shared", ()) if name in adjusted_for]
        keys["visits"] = keys["visits"] | {"shared": shared}
    elif keys.get("variance") in MODEL_VARIANCES:
        keys["variance"] = "robust"
    if keys.get("variance") == "anchored" and not keys.get("intercurrent"):
        keys["variance"] = "robust"
    if isinstance(keys.get("impute"), Mapping):
        keys["impute"] = _only(keys["impute"], keys.get("covariates", ()))


def _only(entries: Keys, columns: Sequence[str]) -> dict[str, Any]:
    return {column: entry for column, entry in entries.items() if column in columns}

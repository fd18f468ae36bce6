"""The text of a plan file, finished or not."""

import json
from collections.abc import Mapping
from typing import Any

from carcore.errors import PlanError, nearest
from carcore.plan import checks
from carcore.plan.keys import KEYS

PLAN_VERSION = 1
LARGEST_PLAN = 5 * 2**20
UNFINISHED = "unfinished"  # marks a file whose keys need not make a whole plan yet


def parse(text: str | bytes) -> Any:
    if len(text) > LARGEST_PLAN:
        raise PlanError("This is too large to be a plan. Choose the plan's .json file.")
    try:
        text = text.removeprefix("\ufeff") if isinstance(text, str) else text
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise PlanError(
            f"The plan is not valid JSON at line {error.lineno}, column {error.colno}: "
            f"{error.msg}. Mend that place, or save the plan again."
        ) from None
    except PlanError:
        raise
    except (ValueError, RecursionError):
        raise PlanError("The plan is not JSON text. Save it again as UTF-8.") from None


def without_version(values: Any) -> dict[str, Any]:
    """A file's keys, if this release can read its version."""
    if not isinstance(values, Mapping):
        raise PlanError('A plan is one JSON object, such as {"outcome": ..., "treatment": ...}.')
    keys = dict(values)
    version = checks.whole_number(1)("version", keys.pop("version", 1))
    if version > PLAN_VERSION:
        raise PlanError(
            f"The plan is version {version}, and this release reads up to version "
            f"{PLAN_VERSION}. Update CAR Adjust to open it."
        )
    return keys


def as_text(keys: Mapping[str, Any]) -> str:
    return json.dumps({"version": PLAN_VERSION, **keys}, indent=2, ensure_ascii=False) + "\n"


def unfinished_text(keys: Mapping[str, Any]) -> str:
    """The content of a file for keys that do not make a plan yet."""
    values = {key: checks.plain(value) for key, value in keys.items() if value is not None}
    return as_text({UNFINISHED: True} | values)


def unfinished_keys(text: str | bytes) -> dict[str, Any] | None:
    """The keys of a file that was saved unfinished, each checked alone; None for any other."""
    keys = without_version(parse(text))
    if not keys.pop(UNFINISHED, False):
        return None
    for name in keys:
        if name not in KEYS:
            raise PlanError(f'The plan has an unknown key "{name}". {nearest(name, KEYS)}')
    return {name: checks.plain(KEYS[name].check(name, value)) for name, value in keys.items()}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise PlanError(f'The plan gives "{key}" twice. Keep one.')
        values[key] = value
    return values

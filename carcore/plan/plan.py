"""The analysis plan: every choice, and no patient rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from carcore.errors import PlanError
from carcore.plan import checks, files
from carcore.plan.consistency import check_consistency, counts_failures, outcome_kind
from carcore.plan.derived import LATER_CHOICES, outcome_columns
from carcore.plan.endpoints import endpoint_keys
from carcore.plan.keys import KEYS, PlanKeys
from carcore.plan.values import estimator


@dataclass(frozen=True)
class Plan(PlanKeys):
    """What to analyse and how.

    Its arguments are the keys that docs/reference.md describes, of which only ``outcome`` and
    ``treatment`` are needed. Values of a column (``control``, ``event``, ``arms``, ``filters``...)
    are held as text and match a code or its label.

    Raises
    ------
    CarError : if a value is not allowed, or two keys contradict each other
    """

    def __post_init__(self) -> None:
        checks.normalise(self, {name: key.check for name, key in KEYS.items()})
        check_consistency(self)

    @property
    def kind(self) -> str | None:
        """The type of outcome that the keys imply, or None if the data must tell."""
        return outcome_kind(self)

    @property
    def outcome_columns(self) -> list[str]:
        return outcome_columns(self.to_dict())

    @property
    def events(self) -> tuple[str, ...]:
        """The values that ``event`` names, whether it is one or a list."""
        if self.event is None:
            return ()
        return (self.event,) if isinstance(self.event, str) else tuple(self.event)

    @property
    def pools(self) -> bool:
        asked = self.pool_strata_below or self.pool_strata_smaller_than
        return bool(asked) and not self.is_additive

    @property
    def is_additive(self) -> bool:
        return self.strata_model == "additive" and bool(self.strata)

    @property
    def counts_failures(self) -> bool:
        """Whether some patients count as failures, so that ``benefit`` decides their outcomes."""
        return counts_failures(self)

    @property
    def later_choices(self) -> tuple[str, ...]:
        """The keys that can change without preparing the trial anew."""
        if self.counts_failures:
            return tuple(key for key in LATER_CHOICES if key != "benefit")
        return LATER_CHOICES

    @property
    def endpoint_name(self) -> str:
        """What results call the primary endpoint. The secondary ones have their own names."""
        if any(endpoint["name"] == self.outcome for endpoint in self.endpoints):
            return f"{self.outcome} (primary)"
        return self.outcome

    def for_endpoint(self, name: str, population: Sequence[str] = ()) -> "Plan":
        """A secondary endpoint's plan. ``population`` names the filters that hold in any file."""
        (endpoint,) = (endpoint for endpoint in self.endpoints if endpoint["name"] == name)
        return Plan.from_dict(endpoint_keys(self.to_dict(), endpoint, population))

    @classmethod
    def from_dict(cls, values: Any) -> "Plan":
        """The plan whose keys are in the mapping ``values``, as ``to_dict`` gives them."""
        keys = files.without_version(values)
        if keys.pop(files.UNFINISHED, False):
            raise PlanError(
                "This plan was saved unfinished. Load it in the app, finish the mapping, and save "
                "it again."
            )
        plan: Plan = checks.record(cls)("plan", keys)
        return plan

    @classmethod
    def from_json(cls, text: str | bytes) -> "Plan":
        """The plan that ``text``, the content of a plan file, holds."""
        return cls.from_dict(files.parse(text))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Plan":
        """The plan in the JSON file at ``path``."""
        try:
            with Path(path).open("rb") as file:
                return cls.from_json(file.read(files.LARGEST_PLAN + 1))
        except OSError as error:
            raise PlanError(f'Cannot open "{path}": {error.strerror}. Check the path.') from None
        except PlanError as error:
            raise PlanError(f'"{Path(path).name}": {error}') from None

    def to_dict(self) -> dict[str, Any]:
        """The keys that are set, as JSON values, and the version of the format."""
        return {"version": files.PLAN_VERSION} | checks.to_plain(self)

    def to_json(self) -> str:
        """The content of a plan file."""
        return files.as_text(self.to_dict())


@dataclass(frozen=True)
class FirstSeen:
    """The primary estimator and the plan when results were first shown."""

    estimator: str
    plan: Plan

    def __post_init__(self) -> None:
        checks.normalise(self, {"estimator": estimator, "plan": _earlier_plan})


def _earlier_plan(key: str, value: Any) -> Any:
    if isinstance(value, Mapping) and "first_seen" in value:
        raise checks.refuse("first_seen.plan", value, 'a plan without a "first_seen" of its own')
    return checks.record(Plan)('"first_seen" plan', value)

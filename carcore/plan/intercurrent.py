"""The plan's ``intercurrent``: which patients had an event, and what is done about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from carcore.catalog import STRATEGIES
from carcore.errors import PlanError, quoted
from carcore.plan import checks
from carcore.plan.record import Rename


@dataclass(frozen=True)
class Intercurrent:
    """Events after randomization, such as stopping treatment, and their strategy.

    Parameters
    ----------
    strategy : one of ``catalog.STRATEGIES``, or a mapping from each reason to one
    visit : the column of the first visit that a patient's event affects; blank means no event.
        By default, the visit at which their final run of missing outcomes begins
    reason : the column of reasons. Without ``visits`` it marks the affected patients, who by
        default are those without an outcome
    """

    strategy: str | Mapping[str, str] = ""
    visit: str | None = None
    reason: str | None = None

    def __post_init__(self) -> None:
        checks.normalise(self, {"strategy": _strategy, "visit": checks.name, "reason": checks.name})
        if isinstance(self.strategy, Mapping) and not self.reason:
            raise PlanError(
                'A strategy for each reason needs the column of reasons ("reason" in '
                '"intercurrent").'
            )

    @property
    def strategies(self) -> tuple[str, ...]:
        """The strategies that are used, each once."""
        if isinstance(self.strategy, str):
            return (self.strategy,)
        return tuple(dict.fromkeys(self.strategy.values()))

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.visit, self.reason) if name]


def _strategy(key: str, value: Any) -> Any:
    if isinstance(value, str | Mapping) and not value:
        raise PlanError(f'"intercurrent" needs a "strategy". The choices are {quoted(STRATEGIES)}.')
    if isinstance(value, Mapping):
        return checks.mapping_of(checks.one_of(STRATEGIES))(key, value)
    return checks.one_of(STRATEGIES)(key, value)


def intercurrent_columns(keys: dict[str, Any], rename: Rename) -> dict[str, Any] | None:
    """Rename the columns of ``intercurrent``. Without one of them, others would be affected."""
    renamed = {part: rename(keys[part]) for part in ("visit", "reason") if part in keys}
    return None if None in renamed.values() else keys | renamed

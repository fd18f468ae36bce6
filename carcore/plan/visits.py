"""The plan's ``visits``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from carcore import limits
from carcore.errors import LimitError, PlanError
from carcore.plan import checks
from carcore.plan.values import cells, names

AVERAGE = "average"


@dataclass(frozen=True)
class Visits:
    """Where an outcome's repeated measures are.

    Parameters
    ----------
    column, values : in a long file, the column that names the visit, and those to use (default all)
    columns : in a wide file, a column for each visit, the plan's outcome among them
    primary : a visit or "average"; by default the last, or in a wide file the plan's outcome
    """

    column: str | None = None
    values: Sequence[str | float] = ()
    columns: Sequence[str] = ()
    primary: str | float | None = None

    def __post_init__(self) -> None:
        checks.normalise(
            self,
            {
                "column": checks.name,
                "values": cells,
                "columns": names,
                "primary": checks.value_text,
            },
        )
        if bool(self.column) == bool(self.columns) or (self.values and self.columns):
            raise PlanError('"visits" needs either a "column" with its "values", or "columns".')
        check_visit_count(len(self.values or self.columns))


def check_visit_count(count: int) -> None:
    if count > limits.VISITS:
        raise LimitError(
            f"There are {count:,} visits, and the limit is {limits.VISITS}: an unstructured "
            "covariance needs an entry for each pair. Choose fewer, or group them into windows."
        )


def check_visits(plan: Any) -> None:
    if (visits := plan.visits) is None:
        if plan.variance == "model":
            raise PlanError(
                'The "model" variance is for repeated measures. Give "visits", or use "robust".'
            )
        return
    if plan.kind not in (None, "continuous") or plan.event is not None:
        raise PlanError(
            "Repeated measures are for a continuous outcome. Choose one visit for this one."
        )
    if visits.column and not plan.subject:
        raise PlanError('Visits in a long file are linked by patient. Name the "subject" column.')
    if visits.column in plan.filters:
        raise PlanError(
            f'"{visits.column}" is both filtered and the visit column. Remove the filter.'
        )
    if visits.columns and plan.outcome not in visits.columns:
        raise PlanError(f'The columns of "visits" must include the outcome, "{plan.outcome}".')

"""The keys whose values have keys of their own, such as baseline, visits and subgroups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from carcore import limits
from carcore.catalog import COVARIANCES
from carcore.errors import LimitError, PlanError
from carcore.plan import checks, values
from carcore.plan.read_options import ReadOptions
from carcore.plan.record import Rename, by_column, column_list
from carcore.plan.values import Filter

AVERAGE = "average"


@dataclass(frozen=True)
class Baseline:
    """Columns joined on subject, from a second table or from other rows of the same one.

    Parameters
    ----------
    columns : the columns to take; a name that is in use gets " (baseline)" added
    file : name of the second table, for the record; None for the same table
    subject : its subject column, if that is named differently
    filters, reading : as in ``Plan``
    """

    columns: Sequence[str]
    file: str | None = None
    subject: str | None = None
    filters: Mapping[str, Filter] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)

    def __post_init__(self) -> None:
        field_checks = {
            "columns": values.names,
            "file": checks.name,
            "subject": checks.name,
            "filters": values.filters,
            "reading": checks.record(ReadOptions),
        }
        checks.normalise(self, field_checks)


@dataclass(frozen=True)
class Visits:
    """Where an outcome's repeated measures are.

    Parameters
    ----------
    column, values : in a long file, the column that names the visit, and those to use (default all)
    columns : in a wide file, a column for each visit, the plan's outcome among them
    primary : a visit or "average"; by default the last, or in a wide file the plan's outcome
    covariance : structures to try in order, of which the first that fits is used; by default "us"
    shared : covariates and stratifying columns that have one coefficient for all visits
    """

    column: str | None = None
    values: Sequence[str | float] = ()
    columns: Sequence[str] = ()
    primary: str | float | None = None
    covariance: Sequence[str] = ()
    shared: Sequence[str] = ()

    def __post_init__(self) -> None:
        field_checks = {
            "column": checks.name,
            "values": values.cells,
            "columns": values.names,
            "primary": checks.value_text,
            "covariance": checks.list_of(checks.one_of(COVARIANCES)),
            "shared": values.names,
        }
        checks.normalise(self, field_checks)
        if bool(self.column) == bool(self.columns) or (self.values and self.columns):
            raise PlanError('"visits" needs either a "column" with its "values", or "columns".')
        check_visit_count(len(self.values or self.columns))


def check_visit_count(count: int) -> None:
    if count > limits.VISITS:
        raise LimitError(
            f"There are {count:,} visits, and the limit is {limits.VISITS}: an unstructured "
            "covariance needs an entry for each pair. Choose fewer, or group them into windows."
        )


def visit_columns(visits: dict[str, Any], rename: Rename) -> dict[str, Any] | None:
    """Rename the columns of ``visits``. They stand or fall together, but for those shared."""
    if "shared" in visits:
        visits = visits | {"shared": column_list(visits["shared"], rename)}
    if "column" in visits:
        column = rename(visits["column"])
        return None if column is None else visits | {"column": column}
    columns = [rename(name) for name in visits["columns"]]
    return None if None in columns else visits | {"columns": columns}


@dataclass(frozen=True)
class Per:
    """The exposure that a rate is quoted for.

    Parameters
    ----------
    amount : in the unit of the exposure column, such as 365.25 days
    name : what that much is called, such as "patient-year"
    """

    amount: float = 1
    name: str | None = None

    def __post_init__(self) -> None:
        checks.normalise(self, {"amount": values.positive, "name": checks.name})


@dataclass(frozen=True)
class Subgroup:
    """A baseline column's categories, or its numbers between cuts. A cut joins the upper group."""

    column: str
    cuts: Sequence[float] = ()

    def __post_init__(self) -> None:
        checks.normalise(self, {"column": checks.name, "cuts": checks.list_of(checks.number)})
        object.__setattr__(self, "cuts", tuple(sorted(self.cuts)))


def check_subgroups(key: str, value: Any) -> tuple[Subgroup, ...]:
    subgroups: tuple[Subgroup, ...] = checks.list_of(_check_subgroup)(key, value)
    if len({subgroup.column for subgroup in subgroups}) < len(subgroups):
        raise PlanError('"subgroups" names a column twice. Keep one set of cuts.')
    return subgroups


def _check_subgroup(key: str, value: Any) -> Any:
    if isinstance(value, str):
        value = {"column": value}
    return checks.record(Subgroup)("subgroup", value)


def subgroup_columns(subgroups: list[dict[str, Any]], rename: Rename) -> list[dict[str, Any]]:
    renamed = [subgroup | {"column": rename(subgroup["column"])} for subgroup in subgroups]
    return [subgroup for subgroup in renamed if subgroup["column"] is not None]


@dataclass(frozen=True)
class Population:
    """Another set of patients, in whom the primary analysis is repeated.

    Parameters
    ----------
    name : such as "per protocol"
    filters : added to the plan's, or put in the place of one on the same column. An empty one
        lifts the plan's filter on that column
    """

    name: str
    filters: Mapping[str, Filter] = field(hash=False)

    def __post_init__(self) -> None:
        checks.normalise(self, {"name": checks.name, "filters": _check_other_filters})
        if not self.filters:
            raise PlanError(
                f'The population "{self.name}" has no "filters". Give those that define it, such '
                'as {"PPROTFL": ["Y"]}.'
            )


def _check_other_filters(key: str, value: Any) -> Any:
    return (
        values.liftable_filters(value) if isinstance(value, Mapping) else values.filters(key, value)
    )


def check_populations(key: str, value: Any) -> tuple[Population, ...]:
    populations: tuple[Population, ...] = checks.list_of(_check_population)(key, value)
    if len({population.name for population in populations}) < len(populations):
        raise PlanError('Two "populations" have the same name. Give each its own.')
    return populations


def _check_population(key: str, value: Any) -> Any:
    return checks.record(Population)("population", value)


def population_columns(populations: list[dict[str, Any]], rename: Rename) -> list[dict[str, Any]]:
    """Rename the filtered columns. A population that loses one would mean something else."""
    renamed = []
    for population in populations:
        filters = by_column(population["filters"], rename)
        if len(filters) == len(population["filters"]):
            renamed.append(population | {"filters": filters})
    return renamed

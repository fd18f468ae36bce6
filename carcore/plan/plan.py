"""The analysis plan: every choice, and no patient rows."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from carcore.catalog import DESIGNS, ESTIMATORS, PLAN_VARIANCES
from carcore.errors import PlanError
from carcore.plan import checks
from carcore.plan.endpoints import Subgroup, endpoint_keys, endpoints, subgroups
from carcore.plan.outcome_keys import OUTCOME_CHECKS, check_outcome_keys, outcome_kind
from carcore.plan.read_options import ReadOptions
from carcore.plan.values import cells, coin, impute, kept_values, level, names, positive, share
from carcore.plan.visits import Visits, check_visits

PLAN_VERSION = 1
_LARGEST_PLAN = 5 * 2**20

# The keys that hold words for readers, and change no number.
WORDS = (
    "benefit", "outcome_label", "outcome_unit", "title", "comments", "arm_labels", "labels",
    "population_label",
)  # fmt: skip

Value = str | float
Filter = Sequence[Value] | Mapping[str, float]  # the values to keep, or bounds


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
        checks.normalise(self, _CHECKS)


@dataclass(frozen=True)
class Plan:
    """What to analyse and how. docs/reference.md describes every key.

    Only ``outcome`` and ``treatment`` are needed. Values of a column (``control``, ``event``,
    ``arms``, ``filters``...) are held as text and match a code or its label.
    """

    outcome: str
    treatment: str
    control: str | None = None
    strata: Sequence[str] = ()
    covariates: Sequence[str] = ()
    categorical: Sequence[str] = ()
    allocation: Mapping[str, float] = field(default_factory=dict)
    design: str | None = None
    variance: str = "robust"
    level: float = 0.95
    impute: Value | Mapping[str, Value] = "mean"
    primary: str | None = None
    estimators: Sequence[str] = ()
    pool_strata_below: int | None = None
    missing_outcome: str = "drop"
    event: str | None = None
    subject: str | None = None
    filters: Mapping[str, Filter] = field(default_factory=dict)
    missing_codes: Mapping[str, Sequence[Value]] = field(default_factory=dict)
    arms: Sequence[str] = ()
    numeric: Sequence[str] = ()
    exact_labels: Sequence[str] = ()
    baseline: Baseline | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    benefit: str | None = None
    outcome_label: str | None = None
    outcome_unit: str | None = None
    title: str | None = None
    comments: str | None = None
    arm_labels: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    population_label: str | None = None
    first_seen: "FirstSeen | None" = field(default=None, compare=False)  # a record, not a choice
    strata_model: str | None = None
    pool_strata_smaller_than: int | None = None
    enrolled: str | None = None
    block_size: int | None = None
    coin: float | None = None
    outcome_type: str | None = None
    measure: str | None = None
    change_from: str | None = None
    transform: str | None = None
    responder: Mapping[str, Value] = field(default_factory=dict)
    order: Sequence[Value] = ()
    exposure: str | None = None
    status: str | None = None
    horizon: float | None = None
    visits: Visits | None = None
    endpoints: Sequence[Mapping[str, Any]] = ()
    multiplicity: str | None = None
    subgroups: Sequence[Subgroup] = ()
    margin: float | None = None

    def __post_init__(self) -> None:
        checks.normalise(self, _CHECKS)
        self._check_roles()
        check_outcome_keys(self)
        check_visits(self)
        if self.missing_outcome == "weight" and self.variance != "robust":
            raise PlanError('Weighting for missing outcomes needs the "robust" variance.')
        if self.pool_strata_below and self.pool_strata_smaller_than:
            raise PlanError(
                'The plan pools strata by two rules. Remove "pool_strata_below", which looks at '
                "the allocation."
            )
        if self.margin and not self.benefit:
            raise PlanError('A "margin" needs to know which way is better. Give "benefit".')
        if self.baseline and not self.subject:
            raise PlanError('Baseline columns are joined on subject. Name the "subject" column.')
        for column in self.impute if isinstance(self.impute, Mapping) else ():
            if column not in self.covariates:
                raise PlanError(f'"impute" names "{column}", which is not a covariate. Remove it.')
        for column in self.categorical:
            if column in self.numeric:
                raise PlanError(f'"{column}" is both "categorical" and "numeric". Keep one.')

    @property
    def kind(self) -> str | None:
        """The type of outcome that the keys imply, or None if the data must tell."""
        return outcome_kind(self)

    @property
    def outcome_columns(self) -> list[str]:
        wide = self.visits.columns if self.visits else ()
        return [*filter(None, [self.outcome, *wide, self.change_from, self.status, self.exposure])]

    @property
    def pools(self) -> bool:
        return (
            bool(self.pool_strata_below or self.pool_strata_smaller_than) and not self.is_additive
        )

    @property
    def is_additive(self) -> bool:
        return self.strata_model == "additive" and bool(self.strata)

    @property
    def endpoint_name(self) -> str:
        """Of the primary endpoint, in results. The secondary ones have their own."""
        taken = any(each["name"] == self.outcome for each in self.endpoints)
        return self.outcome + " (primary)" * taken

    def for_endpoint(self, name: str, population: Sequence[str] = ()) -> "Plan":
        """A secondary endpoint's plan. ``population`` names the filters that hold in any file."""
        (endpoint,) = (each for each in self.endpoints if each["name"] == name)
        return Plan.from_dict(endpoint_keys(self.to_dict(), endpoint, population))

    def _check_roles(self) -> None:
        """A stratifying factor may be a covariate too; no other roles can be shared."""
        roles: dict[str, str] = {}
        for role, columns in (
            ("the outcome", [self.outcome, *(self.visits.columns if self.visits else ())]),
            ("the visit", [self.visits.column] if self.visits and self.visits.column else []),
            ("the treatment", [self.treatment]),
            ("the status", [self.status] if self.status else []),
            ("the exposure", [self.exposure] if self.exposure else []),
            ("the subject", [self.subject] if self.subject else []),
            ("a stratum", self.strata),
            ("a covariate", [c for c in self.covariates if c not in self.strata]),
        ):
            for column in columns:
                if roles.setdefault(column, role) != role:
                    raise PlanError(
                        f'Column "{column}" is both {roles[column]} and {role}. Give it one role.'
                    )

    @classmethod
    def from_dict(cls, values: Any) -> "Plan":
        if not isinstance(values, Mapping):
            raise PlanError(
                'A plan is one JSON object, such as {"outcome": ..., "treatment": ...}.'
            )
        version = checks.whole_number(1)("version", values.get("version", 1))
        if version > PLAN_VERSION:
            raise PlanError(
                f"The plan is version {version}, and this release reads up to version "
                f"{PLAN_VERSION}. Update CAR Adjust to open it."
            )
        plan: Plan = checks.record(cls)("plan", {k: v for k, v in values.items() if k != "version"})
        return plan

    @classmethod
    def from_json(cls, text: str | bytes) -> "Plan":
        if len(text) > _LARGEST_PLAN:
            raise PlanError("This is too large to be a plan. Choose the plan's .json file.")
        try:
            text = text.removeprefix("\ufeff") if isinstance(text, str) else text
            values = json.loads(text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            raise PlanError(
                f"The plan is not valid JSON at line {error.lineno}, column {error.colno}: "
                f"{error.msg}. Mend that place, or save the plan again."
            ) from None
        except PlanError:
            raise
        except (ValueError, RecursionError):
            raise PlanError("The plan is not JSON text. Save it again as UTF-8.") from None
        return cls.from_dict(values)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Plan":
        try:
            with Path(path).open("rb") as file:
                return cls.from_json(file.read(_LARGEST_PLAN + 1))
        except OSError as error:
            raise PlanError(f'Cannot open "{path}": {error.strerror}. Check the path.') from None
        except PlanError as error:
            raise PlanError(f'"{Path(path).name}": {error}') from None

    def to_dict(self) -> dict[str, Any]:
        return {"version": PLAN_VERSION} | checks.to_plain(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n"


@dataclass(frozen=True)
class FirstSeen:
    """The primary estimator and the plan when results were first shown."""

    estimator: str
    plan: Plan

    def __post_init__(self) -> None:
        checks.normalise(self, _CHECKS)


def _earlier_plan(key: str, value: Any) -> Any:
    if isinstance(value, Mapping) and "first_seen" in value:
        raise checks.refuse("first_seen.plan", value, 'a plan without a "first_seen" of its own')
    return checks.record(Plan)('"first_seen" plan', value)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise PlanError(f'The plan gives "{key}" twice. Keep one.')
        values[key] = value
    return values


_CHECKS: dict[str, checks.Check] = {
    **dict.fromkeys(("outcome", "treatment", "subject", "file"), checks.name),
    **dict.fromkeys(("strata", "covariates", "categorical", "numeric"), names),
    **dict.fromkeys(("exact_labels", "columns"), names),
    **dict.fromkeys(("outcome_label", "outcome_unit", "title", "comments"), checks.text),
    **dict.fromkeys(("arm_labels", "labels"), checks.mapping_of(checks.text)),
    "population_label": checks.text,
    "strata_model": checks.one_of(("crossed", "additive")),
    "pool_strata_smaller_than": checks.whole_number(0),
    "enrolled": checks.name,
    "block_size": checks.whole_number(2),
    "coin": coin,
    "first_seen": checks.record(FirstSeen),
    "estimator": checks.one_of(ESTIMATORS),
    "plan": _earlier_plan,
    **dict.fromkeys(("control", "event"), checks.value_text),
    **OUTCOME_CHECKS,
    "visits": checks.record(Visits),
    "endpoints": lambda key, value: endpoints(key, value, _CHECKS),
    "multiplicity": checks.one_of(("none", "holm", "sequence")),
    "subgroups": subgroups,
    "margin": positive,
    "arms": cells,
    "allocation": checks.mapping_of(share),
    "design": checks.one_of(DESIGNS),
    "variance": checks.one_of(PLAN_VARIANCES),
    "level": level,
    "impute": impute,
    "primary": checks.one_of(ESTIMATORS),
    "estimators": checks.list_of(checks.one_of(ESTIMATORS)),
    "pool_strata_below": checks.whole_number(0),
    "missing_outcome": checks.one_of(("drop", "weight")),
    "filters": checks.mapping_of(kept_values),
    "missing_codes": checks.mapping_of(cells),
    "baseline": checks.record(Baseline),
    "reading": checks.record(ReadOptions),
    "benefit": checks.one_of(("higher", "lower")),
}

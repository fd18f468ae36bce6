"""One record for each plan key. Checks, respelling, inheritance and refitting derive from them.

docs/reference.md says what each key means. A new key goes last, since callers may give the
earlier ones by position.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Annotated, Any, get_args

from carcore.catalog import DESIGNS, MEASURES, OUTCOME_TYPES, PLAN_VARIANCES, TIES
from carcore.plan import checks, parts, values
from carcore.plan.intercurrent import Intercurrent, intercurrent_columns
from carcore.plan.parts import Baseline, Per, Population, Subgroup, Visits
from carcore.plan.read_options import ReadOptions
from carcore.plan.record import Changes, InEndpoint, Key, by_column, column_list, one_column
from carcore.plan.values import Filter, Value

if TYPE_CHECKING:
    from carcore.plan.plan import FirstSeen

RESULTS, WORDS = Changes.RESULTS, Changes.WORDS
OWN, INHERITED, MERGED = InEndpoint.OWN, InEndpoint.INHERITED, InEndpoint.MERGED
IGNORED = InEndpoint.IGNORED

OF_THE_TYPE = ("outcome", "outcome_type")
OF_THE_PARAMETER = ("outcome", "parameter")
OF_THE_RESULT = (
    *OF_THE_TYPE, "parameter", "visit", "change_from", "transform", "responder", "status", "event",
    "start",
)  # fmt: skip
STATED_TYPES = [kind for kind in OUTCOME_TYPES if kind != "repeated"]  # that one is "visits"


# These two values hold plan keys themselves, so their checks are built on this module.
def _check_endpoints(key: str, value: Any) -> Any:
    from carcore.plan.endpoints import check_endpoints

    return check_endpoints(key, value)


def _check_first_seen(key: str, value: Any) -> Any:
    from carcore.plan.plan import FirstSeen

    return checks.record(FirstSeen)(key, value)


@dataclass(frozen=True)
class PlanKeys:
    """The fields of a ``Plan``: each one's type, its record and its default."""

    outcome: Annotated[str, Key(checks.name, one_column, role="the outcome", in_endpoint=OWN)]
    treatment: Annotated[str, Key(checks.name, one_column, role="the treatment")]
    control: Annotated[
        str | None, Key(checks.value_text, about=("treatment",), holds_values=True)
    ] = None
    strata: Annotated[
        Sequence[str], Key(values.names, column_list, role="a stratum", is_unordered=True)
    ] = ()
    covariates: Annotated[
        Sequence[str],
        Key(
            values.names, column_list, role="a covariate", in_endpoint=INHERITED, is_unordered=True
        ),
    ] = ()
    categorical: Annotated[
        Sequence[str], Key(values.names, column_list, in_endpoint=INHERITED)
    ] = ()
    allocation: Annotated[
        Mapping[str, float],
        Key(checks.mapping_of(values.share), about=("treatment",), holds_values=True),
    ] = field(default_factory=dict)
    design: Annotated[
        str | None, Key(checks.one_of(DESIGNS), changes=RESULTS, is_decisive=False)
    ] = None
    variance: Annotated[
        str, Key(checks.one_of(PLAN_VARIANCES), changes=RESULTS, in_endpoint=INHERITED)
    ] = "robust"
    level: Annotated[float, Key(values.level, changes=RESULTS)] = 0.95
    impute: Annotated[
        Value | Mapping[str, Value], Key(values.impute, by_column, in_endpoint=INHERITED)
    ] = "mean"
    primary: Annotated[
        str | None, Key(values.estimator, changes=RESULTS, in_endpoint=OWN, is_decisive=False)
    ] = None
    estimators: Annotated[
        Sequence[str],
        Key(checks.list_of(values.estimator), changes=RESULTS, in_endpoint=OWN, is_decisive=False),
    ] = ()
    pool_strata_below: Annotated[int | None, Key(checks.whole_number(0))] = None
    missing_outcome: Annotated[
        str, Key(checks.one_of(("drop", "weight", "failure")), in_endpoint=INHERITED)
    ] = "drop"
    event: Annotated[
        str | Sequence[str] | None,
        Key(values.event, about=(*OF_THE_TYPE, "status"), holds_values=True, in_endpoint=OWN),
    ] = None
    subject: Annotated[str | None, Key(checks.name, one_column, role="the subject")] = None
    filters: Annotated[Mapping[str, Filter], Key(values.filters, by_column, in_endpoint=MERGED)] = (
        field(default_factory=dict)
    )
    missing_codes: Annotated[
        Mapping[str, Sequence[Value]],
        Key(checks.mapping_of(values.cells), by_column, in_endpoint=MERGED),
    ] = field(default_factory=dict)
    arms: Annotated[
        Sequence[str], Key(values.cells, about=("treatment",), holds_values=True, is_unordered=True)
    ] = ()
    numeric: Annotated[Sequence[str], Key(values.names, column_list, in_endpoint=INHERITED)] = ()
    exact_labels: Annotated[Sequence[str], Key(values.names, column_list)] = ()
    baseline: Annotated[Baseline | None, Key(checks.record(Baseline))] = None
    reading: Annotated[ReadOptions, Key(checks.record(ReadOptions), in_endpoint=INHERITED)] = field(
        default_factory=ReadOptions
    )
    benefit: Annotated[
        str | None,
        Key(
            checks.one_of(("higher", "lower")),
            about=(*OF_THE_TYPE, "parameter"),
            changes=WORDS,
            in_endpoint=OWN,
        ),
    ] = None
    outcome_label: Annotated[
        str | None, Key(checks.text, about=OF_THE_RESULT, changes=WORDS, in_endpoint=OWN)
    ] = None
    outcome_unit: Annotated[
        str | None,
        Key(
            checks.text,
            about=(*OF_THE_TYPE, "parameter", "exposure", "start"),
            changes=WORDS,
            in_endpoint=OWN,
        ),
    ] = None
    title: Annotated[str | None, Key(checks.text, changes=WORDS)] = None
    comments: Annotated[str | None, Key(checks.text, changes=WORDS)] = None
    arm_labels: Annotated[
        Mapping[str, str],
        Key(values.labels, about=("treatment",), holds_values=True, changes=WORDS),
    ] = field(default_factory=dict)
    labels: Annotated[Mapping[str, str], Key(values.labels, by_column, changes=WORDS)] = field(
        default_factory=dict
    )
    population_label: Annotated[
        str | None, Key(checks.text, about=("population",), changes=WORDS)
    ] = None
    first_seen: Annotated[
        "FirstSeen | None",
        Key(_check_first_seen, changes=RESULTS, in_endpoint=IGNORED, is_decisive=False),
    ] = field(default=None, compare=False)  # it is history, and no choice
    strata_model: Annotated[str | None, Key(checks.one_of(("crossed", "additive")))] = None
    pool_strata_smaller_than: Annotated[int | None, Key(checks.whole_number(0))] = None
    enrolled: Annotated[str | None, Key(checks.name, one_column, is_decisive=False)] = None
    block_size: Annotated[
        int | None, Key(checks.whole_number(2), changes=RESULTS, is_decisive=False)
    ] = None
    coin: Annotated[float | None, Key(values.coin, changes=RESULTS, is_decisive=False)] = None
    outcome_type: Annotated[
        str | None, Key(checks.one_of(STATED_TYPES), about=("outcome",), in_endpoint=OWN)
    ] = None
    measure: Annotated[
        str | None,
        Key(checks.one_of(MEASURES), about=OF_THE_TYPE, changes=RESULTS, in_endpoint=OWN),
    ] = None
    change_from: Annotated[
        str | None,
        Key(checks.name, one_column, about=OF_THE_TYPE, implies="continuous", in_endpoint=OWN),
    ] = None
    transform: Annotated[
        str | None,
        Key(checks.one_of(("log",)), about=OF_THE_TYPE, implies="continuous", in_endpoint=OWN),
    ] = None
    responder: Annotated[
        Mapping[str, Value], Key(values.responder, about=OF_THE_TYPE, in_endpoint=OWN)
    ] = field(default_factory=dict)
    order: Annotated[
        Sequence[Value],
        Key(values.cells, about=OF_THE_TYPE, holds_values=True, implies="ordinal", in_endpoint=OWN),
    ] = ()
    exposure: Annotated[
        str | None,
        Key(
            checks.name,
            one_column,
            role="the exposure",
            about=OF_THE_TYPE,
            implies="count",
            in_endpoint=OWN,
        ),
    ] = None
    status: Annotated[
        str | None,
        Key(
            checks.name,
            one_column,
            role="the status",
            about=OF_THE_TYPE,
            implies="time_to_event",
            in_endpoint=OWN,
        ),
    ] = None
    horizon: Annotated[
        float | None,
        Key(values.positive, about=OF_THE_TYPE, implies="time_to_event", in_endpoint=OWN),
    ] = None
    visits: Annotated[
        Visits | None, Key(checks.record(Visits), parts.visit_columns, in_endpoint=OWN)
    ] = None
    endpoints: Annotated[
        Sequence[Mapping[str, Any]], Key(_check_endpoints, changes=RESULTS, in_endpoint=IGNORED)
    ] = ()
    multiplicity: Annotated[
        str | None,
        Key(checks.one_of(("none", "holm", "sequence")), changes=RESULTS, in_endpoint=IGNORED),
    ] = None
    subgroups: Annotated[
        Sequence[Subgroup], Key(parts.check_subgroups, parts.subgroup_columns, changes=RESULTS)
    ] = ()
    margin: Annotated[
        float | None,
        Key(
            values.positive,
            about=(*OF_THE_PARAMETER, "measure", "transform", "responder", "benefit", "per"),
            changes=RESULTS,
            in_endpoint=OWN,
        ),
    ] = None
    start: Annotated[
        str | None,
        Key(
            checks.name,
            one_column,
            role="the start",
            about=OF_THE_TYPE,
            implies="time_to_event",
            in_endpoint=OWN,
        ),
    ] = None
    per: Annotated[
        Per | None,
        Key(checks.record(Per), about=(*OF_THE_TYPE, "exposure"), implies="count", in_endpoint=OWN),
    ] = None
    ties: Annotated[str | None, Key(checks.one_of(TIES), in_endpoint=INHERITED)] = None
    value_labels: Annotated[
        Mapping[str, Mapping[str, str]],
        Key(checks.mapping_of(values.labels), by_column, changes=WORDS),
    ] = field(default_factory=dict)
    describe: Annotated[Sequence[str], Key(values.names, column_list, changes=WORDS)] = ()
    populations: Annotated[
        Sequence[Population],
        Key(
            parts.check_populations, parts.population_columns, changes=RESULTS, in_endpoint=IGNORED
        ),
    ] = ()
    intercurrent: Annotated[
        Intercurrent | None, Key(checks.record(Intercurrent), intercurrent_columns, in_endpoint=OWN)
    ] = None
    cluster: Annotated[str | bool | None, Key(values.cluster, one_column, role="the cluster")] = (
        None
    )
    average_over: Annotated[
        str | None, Key(checks.one_of(("participants", "clusters")), about=("cluster",))
    ] = None
    competing: Annotated[
        Sequence[str] | None,
        Key(
            values.cells,
            about=(*OF_THE_TYPE, "status"),
            holds_values=True,
            implies="time_to_event",
            in_endpoint=OWN,
            is_unordered=True,
        ),
    ] = None


KEYS: dict[str, Key] = {key.name: get_args(key.type)[1] for key in fields(PlanKeys)}

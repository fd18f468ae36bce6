"""Which keys of a plan go together."""

from collections.abc import Mapping

from carcore.catalog import MODEL_VARIANCES, OUTCOME_TYPES
from carcore.errors import PlanError
from carcore.plan.derived import columns_of, implied_type
from carcore.plan.keys import KEYS, PlanKeys

_CAN_BE_CUT = ("ordinal", "continuous", "binary")  # into responders and others
_INSTEAD_IN_CLUSTERS = {
    "ordinal": 'Cut the scale in two ("responder"), or analyse its scores as continuous.',
    "count": "Compare who had any event, or the mean count as continuous.",
    "time_to_event": "Compare who had the event by a time to which everyone was followed.",
    "repeated": "Choose one visit.",
}


def outcome_kind(plan: PlanKeys) -> str | None:
    """The type of outcome that is analysed, or None if the data must tell."""
    kind = implied_type(vars(plan))
    return "binary" if plan.responder and kind in _CAN_BE_CUT else kind


def check_consistency(plan: PlanKeys) -> None:
    _check_roles(plan)
    _check_clusters(plan)
    if kind := outcome_kind(plan):
        _check_keys_suit_the_type(plan, kind)
        _check_outcome(plan, kind)
    _check_visits(plan)
    _check_shared(plan)
    _check_strategies(plan)
    _check_methods(plan)
    _check_columns(plan)


def _check_roles(plan: PlanKeys) -> None:
    """A stratifying factor may be a covariate too; no other roles can be shared."""
    claims = []
    for name, key in KEYS.items():
        if key.role:
            claims += [(column, key.role) for column in columns_of(vars(plan), name)]
        if name == "outcome" and plan.visits:
            claims += [(column, "the outcome") for column in plan.visits.columns]
            if plan.visits.column:
                claims.append((plan.visits.column, "the visit"))
    if plan.intercurrent:
        claims += [(column, "an intercurrent event") for column in plan.intercurrent.columns]
    roles: dict[str, str] = {}
    for column, role in claims:
        first_role = roles.setdefault(column, role)
        if first_role != role and (first_role, role) != ("a stratum", "a covariate"):
            raise PlanError(f'Column "{column}" is both {first_role} and {role}. Give it one role.')


def _check_clusters(plan: PlanKeys) -> None:
    if not plan.cluster:
        if plan.average_over == "clusters":
            raise PlanError('To average over clusters, name what was randomized ("cluster").')
        return
    kind = "repeated" if plan.visits else outcome_kind(plan)
    if kind in _INSTEAD_IN_CLUSTERS:
        raise PlanError(refusal_in_clusters(kind))
    if plan.missing_outcome != "drop":
        raise PlanError(
            "In a cluster trial, patients without an outcome can only be left out, since weights "
            'would take patients as independent. Set "missing_outcome" to "drop". To count them as '
            "failures, give them that outcome in the file."
        )
    if plan.intercurrent:
        raise PlanError(
            "A cluster trial takes no strategy for intercurrent events, since imputing would take "
            'patients as independent. Remove "intercurrent". To discard values or count failures, '
            "derive that outcome in the file."
        )
    if plan.variance != "robust":
        raise PlanError(
            f'The "{plan.variance}" variance takes patients as independent. In a cluster trial, '
            'use "robust".'
        )


def refusal_in_clusters(kind: str) -> str:
    """Why a cluster trial cannot have this type of outcome, and what it can have instead."""
    return (
        f"A cluster trial is analysed only for a continuous or a binary outcome, and this is "
        f"{OUTCOME_TYPES[kind]}. Its estimators would take patients as independent. "
        f"{_INSTEAD_IN_CLUSTERS[kind]}"
    )


def _check_keys_suit_the_type(plan: PlanKeys, kind: str) -> None:
    needs = {name: key.implies for name, key in KEYS.items() if key.implies}
    needs["responder"] = "binary"
    is_cut = bool(plan.responder) and kind == "binary"
    for name, needed in needs.items():
        suits = needed == kind or (is_cut and needed in _CAN_BE_CUT)
        if getattr(plan, name) and not suits:
            raise PlanError(
                f'"{name}" is for {OUTCOME_TYPES[needed]}, and this is {OUTCOME_TYPES[kind]}. '
                'Remove it, or change "outcome_type".'
            )


def _check_outcome(plan: PlanKeys, kind: str) -> None:
    if plan.event is not None and (plan.responder or kind not in ("binary", "time_to_event")):
        raise PlanError('"event" is for a column with two values, or a status. Remove it.')
    if plan.order and (plan.change_from or plan.transform):
        raise PlanError(
            'Ordered levels have no change and no logarithm. Remove "order" or those keys.'
        )
    if plan.change_from == plan.outcome:
        raise PlanError('"change_from" is the outcome itself. Name its baseline column.')
    if kind == "time_to_event" and not plan.status:
        raise PlanError('A time to an event needs the column that says who had it ("status").')
    if kind == "time_to_event" and plan.missing_outcome == "weight":
        raise PlanError(
            "Times to an event cannot be weighted for missing outcomes. Give a patient who was "
            'lost their time until then, as censored, and set "missing_outcome" to "drop".'
        )


def _check_visits(plan: PlanKeys) -> None:
    visits = plan.visits
    if visits is None:
        if plan.variance in MODEL_VARIANCES:
            raise PlanError(
                f'The "{plan.variance}" variance is for repeated measures. Give "visits", or use '
                '"robust".'
            )
        return
    if outcome_kind(plan) not in (None, "continuous") or plan.event is not None:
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


def _check_shared(plan: PlanKeys) -> None:
    shared = plan.visits.shared if plan.visits else ()
    for column in shared:
        if column not in (*plan.covariates, *plan.strata):
            raise PlanError(
                f'"shared" names "{column}", which is neither a covariate nor a stratum. Remove it.'
            )
    is_shared = {column in shared for column in plan.strata}
    if len(is_shared) > 1 and plan.strata_model != "additive":
        raise PlanError(
            'The strata cross their columns, so "shared" must name all of them or none. To share '
            'only some, set "strata_model" to "additive".'
        )


def counts_failures(plan: PlanKeys) -> bool:
    """Whether an intercurrent event or a missing outcome makes a patient a failure."""
    strategies = plan.intercurrent.strategies if plan.intercurrent else ()
    return "composite" in strategies or plan.missing_outcome == "failure"


def _check_strategies(plan: PlanKeys) -> None:
    if counts_failures(plan) and not plan.benefit:
        raise PlanError(
            'To count a patient as a failure, a plan must say which way is better. Give "benefit".'
        )
    if plan.variance == "anchored" and not plan.intercurrent:
        raise PlanError(
            'The "anchored" variance is for imputed outcomes. Give "intercurrent", or use "robust".'
        )


def _check_methods(plan: PlanKeys) -> None:
    if plan.missing_outcome == "weight" and plan.variance != "robust":
        raise PlanError('Weighting for missing outcomes needs the "robust" variance.')
    if plan.pool_strata_below and plan.pool_strata_smaller_than:
        raise PlanError(
            'The plan pools strata by two rules. Remove "pool_strata_below", which looks at '
            "the allocation."
        )
    if plan.margin and not plan.benefit:
        raise PlanError('A "margin" needs to know which way is better. Give "benefit".')


def _check_columns(plan: PlanKeys) -> None:
    if plan.baseline and not plan.subject:
        raise PlanError('Baseline columns are joined on subject. Name the "subject" column.')
    if isinstance(plan.impute, Mapping):
        for column in plan.impute:
            if column not in plan.covariates:
                raise PlanError(f'"impute" names "{column}", which is not a covariate. Remove it.')
    for column in plan.categorical:
        if column in plan.numeric:
            raise PlanError(f'"{column}" is both "categorical" and "numeric". Keep one.')

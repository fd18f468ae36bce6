"""The sentences on the patients and the outcome, for the methods as run and as planned.

Where a function takes ``trial``, it is None for an analysis plan, which is written without data.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from carapp.outcomes.repeated import RepeatedView
from carapp.wording.prose import joined
from carapp.wording.trial.filters import conditions
from carapp.wording.trial.intercurrent import failures, strategy_as_planned
from carapp.wording.trial.patients import filters_of
from carcore import Plan, conventions
from carcore.catalog import (
    DESIGNS,
)
from carcore.errors import listed
from carcore.plan import AVERAGE
from carcore.preparation import Trial


@dataclass(frozen=True)
class Tense:
    """The verb "to be", after a singular and after a plural subject."""

    was: str
    were: str


PAST = Tense("was", "were")
FUTURE = Tense("will be", "will be")


def estimand(plan: Plan, tense: Tense, measure: str, arms: list[str], control: str) -> str:
    """What is estimated, between which arms, and how patients are allocated to them."""
    compared = f"each of {listed(arms)}" if len(arms) > 1 else listed(arms)
    effect = (
        f"The treatment effect {tense.was} estimated as {measure}, comparing {compared} with "
        f"{control}."
    )
    return joined([effect, allocation(plan, tense)])


def allocation(plan: Plan, tense: Tense) -> str:
    how = []
    if plan.design:
        how.append(f"by {DESIGNS[plan.design]}")
    if plan.allocation:
        ratio = ":".join(f"{share:g}" for share in plan.allocation.values())
        arms = " : ".join(plan.arm_labels.get(arm) or arm for arm in plan.allocation)
        how.append(f"in a planned ratio of {ratio} ({arms})")
    if plan.cluster:
        whole = f"Whole clusters ({named(plan, [str(plan.cluster)])}) {tense.were} randomized"
        return f"{joined([whole, *how])}."
    return f"Patients {tense.were} allocated {joined(how)}." if how else ""


def population(plan: Plan, tense: Tense, trial: Trial | None) -> list[str]:
    """Sentences on who is analysed, how their records are read, and how strata are pooled."""
    sentences = [*selection(plan, tense, trial), *reading(plan, tense, trial)]
    if plan.visits:
        sentences.append(visits_taken(plan, tense, trial))
    sentences.append(strategy_as_planned(plan, tense.was))
    is_left_to_a_model = trial.visit or trial.imputes if trial else plan.visits or imputes(plan)
    if not is_left_to_a_model and (trial is None or trial.flow.no_outcome.any()):
        sentences.append(missing_outcomes(plan, tense, trial))
    if trial:
        sentences.append(failures(trial))
    return sentences + pooling(plan, tense)


def imputes(plan: Plan) -> bool:
    """Whether the plan has a strategy, and no key that shows its outcome to be binary."""
    if not plan.intercurrent or "composite" in plan.intercurrent.strategies:
        return False
    return (
        plan.kind in (None, "continuous") and not plan.event and plan.missing_outcome != "failure"
    )


def selection(plan: Plan, tense: Tense, trial: Trial | None) -> list[str]:
    def label(column: str) -> str:
        return named(plan, [column])

    # Only the data show which filters choose patients, and which choose among their records.
    patient_filters = filters_of(trial, population=True) if trial else {}
    record_filters = filters_of(trial, population=False) if trial else plan.filters

    descriptions = []
    if plan.population_label:
        descriptions.append(plan.population_label)
    if patient_filters:
        descriptions.append(f"patients for whom {conditions(patient_filters, label)}")

    sentences = []
    if descriptions:
        sentences.append(f"The population {tense.was} {'; that is, '.join(descriptions)}.")
    if record_filters:
        sentences.append(f"Records {tense.were} kept where {conditions(record_filters, label)}.")
    return sentences


def reading(plan: Plan, tense: Tense, trial: Trial | None) -> list[str]:
    sentences = []
    if plan.missing_codes:
        codes = conditions(plan.missing_codes)
        sentences.append(f"Values {tense.were} treated as missing where {codes}.")
    if plan.status:
        if plan.start:
            dates = f"from {named(plan, [plan.start])} to {named(plan, [plan.outcome])}"
            sentences.append(f"The time {tense.was} counted in days, {dates}.")
        event = f'"{trial.event}"' if trial else _planned_event(plan)
        if plan.competing:
            values = " or ".join(f'"{value}"' for value in plan.competing)
            event += f", a competing event if it is {values}"
        sentences.append(
            f"A time {tense.was} an event if {named(plan, [plan.status])} is {event}, and "
            f"otherwise censored, independently of {'both' if plan.competing else 'the event'} "
            "within each arm by assumption."
        )
    if plan.order:
        sentences.append(f"The levels {tense.were} ordered {' < '.join(map(str, plan.order))}.")
    if plan.baseline:
        source = plan.baseline.file or "the same table"
        if plan.baseline.filters:
            source += f" where {conditions(plan.baseline.filters)}"
        sentences.append(
            f"Baseline values of {listed(plan.baseline.columns)} {tense.were} taken from {source}."
        )
    return sentences


def _planned_event(plan: Plan) -> str:
    """The event's values, or else what is certain from the status column's name."""
    certain = conventions.events.certain_event(str(plan.status), ("0", "1"))
    values = plan.events or ([certain] if certain else [])
    return " or ".join(f'"{value}"' for value in values) or "a value that is yet to be named"


def visits_taken(plan: Plan, tense: Tense, trial: Trial | None) -> str:
    visits = plan.visits
    assert visits
    if trial:
        view = RepeatedView(trial, trial.measure)
        when = listed(map(view.visit_name, view.visits))
        primary = view.visit_name(trial.visit)
    else:
        names = listed(map(str, visits.columns or visits.values))
        when = (
            f"{visits.column or 'the visits'} {names}"
            if names
            else f"every scheduled {visits.column} after baseline"
        )
        by_default = plan.outcome if visits.columns else "the last"
        primary = str(visits.primary or by_default)
    if visits.primary == AVERAGE:
        primary = "their average"
    return f"The outcome {tense.was} taken at {when}, with {primary} as primary."


def missing_outcomes(plan: Plan, tense: Tense, trial: Trial | None) -> str:
    count = f" (n = {int(trial.flow.no_outcome.sum()):,})" if trial else ""
    if plan.missing_outcome == "drop":
        return f"Patients without an outcome{count} {tense.were} excluded."
    if plan.missing_outcome == "failure":
        if trial:  # any who are left lack the baseline values that an analysis needs
            return f"Patients with neither an outcome nor baseline values{count} were excluded."
        return "Patients without an outcome will count as failures (non-responder imputation)."
    text = (
        f"Missing outcomes{count} {tense.were} assumed missing at random, and observed patients "
        f"{tense.were} weighted by the inverse probability of being observed, from a logistic "
        "regression on arm, stratum, covariates and missing indicators (an extension of the "
        "cited method)."
    )
    unweighted = int((trial.flow.no_outcome - trial.flow.weighted_for).sum()) if trial else 0
    if unweighted:
        text += f" Of them, {unweighted:,} could not be weighted for, for want of baseline values."
    return text


def pooling(plan: Plan, tense: Tense) -> list[str]:
    if plan.is_additive:
        return []
    sentences = []
    if plan.pool_strata_below:
        sentences.append(
            f"Any strata with fewer than {plan.pool_strata_below} patients in an arm {tense.were} "
            "pooled, the pool joining the smallest other stratum if still that thin."
        )
    if plan.pool_strata_smaller_than:
        sentences.append(
            f"Any strata with fewer than {plan.pool_strata_smaller_than} patients in all "
            f"{tense.were} pooled, the pool joining the smallest other stratum if still that small."
        )
    return sentences


def named(plan: Plan, columns: Iterable[str]) -> str:
    """The columns by their labels, as in "age, sex and site"."""
    return listed(plan.labels.get(name) or name for name in columns)

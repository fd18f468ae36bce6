"""Intercurrent events, and the primary result under assumptions other than missing at random."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from carcore.analysis.comparison import compare_with_control
from carcore.analysis.verdict import with_verdicts
from carcore.catalog import CMI, ESTIMATORS, REFERENCE_BASED, STRATEGIES
from carcore.errors import CarError, PlanError
from carcore.estimation.batch import Array
from carcore.estimation.imputation.engine import ImputingEngine
from carcore.estimation.imputation.strategies import (
    NO_EVENT,
    Events,
    code_of,
    first_of_final_gap,
    lost_effect,
)
from carcore.outcomes import Continuous
from carcore.plan import Intercurrent, Plan
from carcore.preparation import Trial, prepare
from carcore.preparation.intercurrent.order import order_doubts
from carcore.results import Estimate, Results

_VARIANCES = ("robust", "anchored")
_NUMBERS = ["estimate", "se", "ci_low", "ci_high", "p_value"]
_COLUMNS = ["arm", "strategy", "variance", "estimator", *_NUMBERS, "verdict", "imputed", "notes"]


def intercurrent_events(trial: Trial) -> pd.DataFrame:
    """Count the patients who had an intercurrent event.

    Parameters
    ----------
    trial : from ``prepare``, or ``results.trial``

    Returns
    -------
    A row per reason and arm, the commonest reason first; none if no patient had an event.

    reason : as the file has it; empty if none is recorded
    strategy : what is done about it
    arm : its name
    n : its patients in the population with such an event
    """
    who = trial.at_baseline.positions
    strategy = trial.handled.events.strategy[who]
    has_event = strategy != NO_EVENT
    events = pd.DataFrame(
        {
            "reason": trial.handled.reason[who][has_event],
            "strategy": np.array(list(STRATEGIES))[strategy[has_event]],
            "arm": trial.at_baseline.arm[has_event],
        }
    )
    rows = []
    kinds = events.groupby(["reason", "strategy"]).arm
    for (reason, name), arms in sorted(kinds, key=lambda kind: -len(kind[1])):
        counts = np.bincount(arms, minlength=len(trial.arms)).tolist()
        rows += [(reason, name, arm, n) for arm, n in zip(trial.arms, counts, strict=True)]
    return pd.DataFrame(rows, columns=["reason", "strategy", "arm", "n"])


def has_reference_based(results: Results) -> bool:
    """Whether the outcome is continuous, some patients lack it, and they are independent."""
    trial = results.trial
    if trial.plan.cluster:
        return False
    return isinstance(trial.outcome, Continuous) and bool(trial.flow.no_outcome.any())


def reference_based(results: Results) -> pd.DataFrame:
    """Repeat the primary comparison under each reference-based assumption.

    Each applies to every patient from their intercurrent event, or from the start of their final
    run of missing outcomes if that is earlier. Other gaps stay missing at random, and values that
    the plan discards stay discarded.

    Parameters
    ----------
    results : from ``analyze``, of a continuous outcome

    Returns
    -------
    For each arm after control, a row for the primary result and one per strategy and variance:

    arm : the arm that is compared with control
    strategy : ``jump_to_reference``, ``copy_reference`` or ``copy_increments``; or ``primary``
    variance : ``robust`` for the jackknife, or ``anchored``; for the primary, the plan's
    estimator : its id; that of ``cmi_*`` which handles the covariates' gaps as the primary does
    estimate, se, ci_low, ci_high, p_value : on the primary measure, at the primary visit
    verdict : as for a primary result, allowing for the other arms but not for other endpoints
    imputed : the arm's patients whose outcome the strategy imputes; 0 for the primary
    notes : the cautions, or the reason that there is no result
    """
    trial = results.trial
    trial.refuse_clusters("Reference-based imputation")
    if not isinstance(trial.outcome, Continuous):
        raise PlanError(
            f'Reference-based imputation needs a continuous outcome, and "{trial.plan.outcome}" '
            "is not one."
        )
    missing = ESTIMATORS[results.primary_estimator].missing
    if f"cmi_{missing}" not in CMI:
        missing = ESTIMATORS[results.recommendation.estimator].missing
    plan = trial.plan
    key = "reference-based", missing, plan.level, plan.margin, plan.benefit, plan.design
    words = trial.arm_labels, repr(plan.labels)
    others = trial.remember(
        (*key, *words), partial(_under_each_strategy, results, f"cmi_{missing}")
    )
    primaries = [
        {"strategy": "primary", "variance": plan.variance, "imputed": 0, **_row(primary)}
        for primary in with_verdicts(results).primaries
    ]
    table = pd.DataFrame(primaries + others, columns=_COLUMNS)
    return table.sort_values(
        "arm", key=lambda arms: arms.map(trial.arms.index), kind="stable", ignore_index=True
    )


@dataclass(frozen=True)
class _Dropouts:
    """A trial that keeps its patients without an outcome, and who of them leaves when."""

    trial: Trial
    engine: ImputingEngine
    first: Array  # (n,) the first visit under the assumption; T for a patient who is never so
    imputed: Array  # (A,) how many of each arm it gives a primary outcome


def _under_each_strategy(results: Results, estimator: str) -> list[dict[str, object]]:
    main = results.trial
    try:
        dropouts = main.remember("dropouts", partial(_dropouts, main))
    except CarError as error:
        failure = {"estimator": estimator, "verdict": "", "imputed": 0, "notes": str(error)}
        return [
            {"arm": arm, "strategy": strategy, "variance": variance, **failure}
            for variance in _VARIANCES
            for strategy in REFERENCE_BASED
            for arm in main.arms[1:]
        ]
    trials = [_assuming(dropouts, main.plan, strategy) for strategy in REFERENCE_BASED]
    rows: list[dict[str, object]] = []
    for variance in _VARIANCES:
        for strategy, assumed in zip(REFERENCE_BASED, trials, strict=True):
            trial = assumed.under(replace(assumed.plan, variance=variance, primary=estimator))
            estimates = tuple(
                compare_with_control(trial, estimator, arm, trial.measure, trial.visit)
                for arm in range(1, len(trial.arms))
            )
            judged = with_verdicts(Results(trial, estimates, estimator, results.recommendation, ""))
            for estimate, imputed in zip(
                judged.estimates, dropouts.imputed[1:].tolist(), strict=True
            ):
                named = {"strategy": strategy, "variance": variance, "imputed": imputed}
                rows.append(named | _row(estimate))
    return rows


def _row(estimate: Estimate) -> dict[str, object]:
    return {
        "arm": estimate.arm,
        "estimator": estimate.estimator,
        **{name: getattr(estimate, name) for name in _NUMBERS},
        "verdict": estimate.verdict,
        "notes": " ".join(estimate.notes),
    }


def _dropouts(trial: Trial) -> _Dropouts:
    if not (trial.plan.intercurrent or trial.visit):  # it may have dropped them
        plan = replace(
            trial.plan,
            intercurrent=Intercurrent("treatment_policy"),
            missing_outcome="drop",
            control=trial.arms[0],
        )
        trial = prepare(trial.table, plan, trial.baseline_table)
    outcome = trial.outcome
    assert isinstance(outcome, Continuous)
    engine = trial.engine
    if not isinstance(engine, ImputingEngine):
        outcome = replace(outcome, events=Events.none(trial.n))
        engine = outcome.engine(replace(trial.batch, **outcome.batch_arrays()))
    assert isinstance(engine, ImputingEngine) and outcome.events

    y = engine.outcomes[0].T
    first = first_of_final_gap(y)
    has_event = outcome.events.strategy != NO_EVENT
    first[has_event] = np.minimum(first, outcome.events.first)[has_event]
    is_assumed = np.isnan(y) & (np.arange(y.shape[1]) >= first[:, None])
    is_imputed = is_assumed @ engine.primary > 0
    imputed = np.bincount(trial.batch.arm[0, is_imputed], minlength=len(trial.arms))
    return _Dropouts(trial, engine, first, imputed)


def _assuming(dropouts: _Dropouts, plan: Plan, strategy: str) -> Trial:
    trial = dropouts.trial
    assert isinstance(trial.outcome, Continuous)
    is_affected = dropouts.first < len(dropouts.engine.primary)
    events = Events(np.where(is_affected, code_of(strategy), NO_EVENT), dropouts.first)
    outcome = replace(trial.outcome, events=events)
    plan = replace(plan, intercurrent=Intercurrent(strategy), missing_outcome="drop")
    doubts = {doubt.caution: doubt for doubt in (*trial.doubts, *order_doubts(plan, outcome))}
    return replace(
        trial,
        plan=plan,
        outcome=outcome,
        engine=dropouts.engine.under(events),
        doubts=tuple(doubts.values()),
        _memo={},
    )


def assumed_means(
    strategy: str, control: Array, treated: Array, covariance: Array, first: int
) -> Array:
    """The path that is imputed for a treated patient who was typical of their arm until they left.

    Parameters
    ----------
    strategy : one for a continuous outcome
    control, treated : (T,) each arm's means
    covariance : (T, T) of a patient's outcomes
    first : the position of the first visit that they missed

    Returns
    -------
    (T,) their outcomes, completed.
    """
    mu = treated - lost_effect(code_of(strategy), first, len(treated)) @ (treated - control)
    seen = slice(first)
    return np.asarray(
        mu + covariance[:, seen] @ np.linalg.solve(covariance[seen, seen], (treated - mu)[seen])
    )

"""Intercurrent events in words: who had one, and what is done about it."""

from collections.abc import Mapping

from carapp.wording.prose import capitalised, joined
from carcore import Plan, diagnostics
from carcore.catalog import REFERENCE_BASED, STRATEGIES
from carcore.errors import counted, listed
from carcore.preparation import Trial

# What each strategy does, for a clinician.
MEANINGS = {
    "hypothetical": "later values are set aside, as if the event had not happened",
    "treatment_policy": "later values are used as they are",
    "jump_to_reference": "missing values then lose the whole effect of treatment",
    "copy_reference": "missing values are imputed as for a control patient",
    "copy_increments": "missing values keep the effect gained so far, but gain no more",
    "composite": "the patient counts as a failure",
}
NO_STRATEGY = "No strategy is stated, so outcomes are taken as the file has them."
_AT_ONE_VISIT = "a missing outcome is imputed as for a control patient"
_MOST_REASONS_NAMED = 4


def events(trial: Trial) -> str:
    """The question's line: how many patients had an event, and the strategy for each kind."""
    if not trial.plan.intercurrent:
        return NO_STRATEGY
    table = diagnostics.intercurrent_events(trial)
    definition = _definition(trial.plan)
    if table.empty:
        return f"No patient had one ({definition})."
    sentences = [f"{counted(int(table.n.sum()), 'patient')} had one ({definition})."]
    for strategy, rows in table.groupby("strategy", sort=False):
        which = ""
        if isinstance(trial.plan.intercurrent.strategy, Mapping):
            reasons = [reason_name(trial, reason) for reason in rows.reason.unique()]
            which = f" for {_some(reasons)} (n\u00a0=\u00a0{rows.n.sum():,})"
        name = capitalised(STRATEGIES[str(strategy)])
        sentences.append(f"{name}{which}: {_meaning(trial.plan, str(strategy))}.")
    return joined(sentences)


def reason_name(trial: Trial, reason: str) -> str:
    keys = trial.plan.intercurrent
    words = trial.value_words(keys.reason) if keys and keys.reason else {}
    return words.get(reason, reason)


def strategy_as_planned(plan: Plan, was: str) -> str:
    """The same without data, for the methods. ``was`` is "was" or "will be"."""
    if not plan.intercurrent:
        return ""
    by_reason = plan.intercurrent.strategy
    sentences = [f"An intercurrent event {was} defined as {_definition(plan)}."]
    for strategy in plan.intercurrent.strategies:
        which = ""
        if isinstance(by_reason, Mapping):
            reasons = [f'"{reason}"' for reason in by_reason if by_reason[reason] == strategy]
            which = f" for {listed(reasons)}"
        meaning = _meaning(plan, strategy)
        sentences.append(f"The strategy{which} {was} {STRATEGIES[strategy]}: {meaning}.")
    if any(strategy in REFERENCE_BASED for strategy in plan.intercurrent.strategies):
        sentences.append(f"The reference {was} the control arm.")
    return joined(sentences)


def _definition(plan: Plan) -> str:
    """What shows that a patient had an event."""
    keys = plan.intercurrent
    assert keys
    if keys.visit:
        return f"an entry in {plan.labels.get(keys.visit) or keys.visit}"
    reason = plan.labels.get(keys.reason or "") or keys.reason
    if not plan.visits:
        return f"a reason in {reason}" if reason else "a missing outcome"
    dropout = "having no outcome from some visit on"
    return (
        f"{dropout}, with a reason in {reason}" if isinstance(keys.strategy, Mapping) else dropout
    )


def _meaning(plan: Plan, strategy: str) -> str:
    if strategy in REFERENCE_BASED and not plan.visits:
        return _AT_ONE_VISIT
    return MEANINGS[strategy]


def _some(reasons: list[str]) -> str:
    if len(reasons) <= _MOST_REASONS_NAMED:
        return listed(reasons)
    named = reasons[: _MOST_REASONS_NAMED - 1]
    return listed([*named, f"{len(reasons) - len(named)} other reasons"])


def failures(trial: Trial) -> str:
    """How many of the analysed outcomes are failures by rule rather than by observation."""
    groups = []
    if by_event := int(trial.flow.failed_by_event.sum()):
        groups.append(f"{counted(by_event, 'patient')} with an intercurrent event")
    if by_gap := int(trial.flow.failed_by_gap.sum()):
        groups.append(f"{counted(by_gap, 'patient')} without an outcome")
    if not groups:
        return ""
    verb = "counts as a failure" if by_event + by_gap == 1 else "count as failures"
    return f"{listed(groups)} {verb}."


def discarded(trial: Trial) -> str:
    """A remark that some of the missing outcomes were in fact observed."""
    count = int(trial.flow.discarded.sum())
    if not count:
        return ""
    return (
        f"The missing outcomes include those of {counted(count, 'patient')} with a value set aside "
        "by the hypothetical strategy."
    )

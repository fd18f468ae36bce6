"""Tables with a column for each arm: its patients, how they fared, and the primary result.

Each figure stands under the number of patients that it describes.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from carapp.elements.names import arm_headings, shown_primaries
from carapp.elements.numbers import level_text, p_value
from carapp.outcomes import scale_of, view_of
from carapp.outcomes.words import Fact
from carapp.wording.prose import joined
from carapp.wording.results import verdicts
from carapp.wording.results.adjustment import is_adjusted
from carapp.wording.tables.results import effect_name
from carapp.wording.tables.text_table import TextTable
from carapp.wording.trial.intercurrent import failures
from carcore import Results, diagnostics
from carcore.catalog import CMI, MMRM
from carcore.preparation import Trial


def observed(trial: Trial) -> TextTable:
    """How many patients each arm had, and what they showed before any adjustment."""
    facts = [*_randomized(trial), *_observed(trial, view_of(trial).observed_patients)]
    return _table(trial, "Observed outcomes", facts)


def main_result(results: Results) -> TextTable:
    """The table of page one: the patients, what was observed, and each comparison with control."""
    trial = results.trial
    view = view_of(trial)
    analysed = diagnostics.patients_analysed(trial, results.primary_estimator)
    facts = _randomized(trial)
    if view.observed_are(analysed):
        facts += _observed(trial, "Patients analysed")
        if is_adjusted(results):
            facts += _adjusted(results)
    else:
        facts += _observed(trial, view.observed_patients)
        facts.append(_count(trial, _who_is_analysed(results), analysed))
        facts += _adjusted(results)
    table = _table(trial, "Main result", [*facts, *_comparisons(results)])
    return replace(
        table,
        caption="The main result",
        note=joined([view.table_note, failures(trial), _note_on_tests(results)]),
        marked=len(facts),
    )


def _table(trial: Trial, title: str, facts: list[Fact]) -> TextTable:
    return TextTable(
        title,
        ["", *arm_headings(trial)],
        [[fact.label, *fact.cells] for fact in facts],
        view_of(trial).observed,
        indented=[index for index, fact in enumerate(facts) if fact.is_detail],
    )


def _count(trial: Trial, label: str, counts: np.ndarray) -> Fact:
    return Fact(label, [f"{counts[arm]:,}" for arm in trial.arm_order])


def _randomized(trial: Trial) -> list[Fact]:
    flow = trial.flow
    first = "Patients randomized" if flow.knows_patients else "Rows kept"
    facts = [_count(trial, first, flow.allocated)]
    if trial.plan.cluster:
        counts = diagnostics.cluster_counts(trial).randomized.to_numpy()
        facts.append(replace(_count(trial, "In clusters, n", counts), is_detail=True))
    if flow.outside.any():
        facts.append(_count(trial, "Patients in the population", flow.in_population))
    return facts


def _observed(trial: Trial, who: str) -> list[Fact]:
    view = view_of(trial)
    details = [replace(fact, is_detail=True) for fact in view.observed_facts()]
    if trial.plan.cluster:
        counts = diagnostics.cluster_counts(trial).analysed.to_numpy()
        details.insert(0, replace(_count(trial, "In clusters, n", counts), is_detail=True))
    return [Fact(who, [f"{n:,}" for n in view.observed.n]), *details]


def _who_is_analysed(results: Results) -> str:
    flow = results.trial.flow
    if results.primary_estimator in MMRM:
        return "Patients analysed, using every visit"
    if results.primary_estimator in CMI and flow.filled.any():
        return "Patients analysed, with imputed outcomes"
    if flow.weighted_for.any():
        return "Patients analysed, with weighting"
    return "Patients analysed, with imputed outcomes" if flow.imputed.any() else "Patients analysed"


def _adjusted(results: Results) -> list[Fact]:
    view = view_of(results.trial)
    values = view.adjusted_values(shown_primaries(results))
    if not values:
        return []
    label = view.adjusted_heading
    if not is_adjusted(results):
        label = label.replace("Adjusted", "Estimated", 1)
    scale = scale_of(results)
    return [Fact(label, [view.value_text(value, scale) for value in values], is_detail=True)]


def _comparisons(results: Results) -> list[Fact]:
    primaries = shown_primaries(results)
    scale = scale_of(results)

    def compared(label: str, cells: Iterable[str], of_control: str = "") -> Fact:
        return Fact(label, [of_control, *cells])

    effect = f"{effect_name(results)} ({level_text(results.plan.level)} CI)"
    facts = [compared(effect, map(scale.of_estimate, primaries), "Reference")]
    limits = [verdicts.score_limits(results, primary) for primary in primaries]
    if any(limits):
        facts.append(replace(compared("Score interval, for the verdict", limits), is_detail=True))
    if results.plan.margin:
        p_margins = [results.judgement(primary).evidence.p_margin for primary in primaries]
        facts.append(compared("p-value for non-inferiority, one-sided", map(p_value, p_margins)))
    name = "p-value for a difference" if results.plan.margin else "p-value"
    facts.append(compared(name, (p_value(primary.p_value) for primary in primaries)))
    if _has_family_p(results):
        p_values = (p_value(primary.p_adjusted) for primary in primaries)
        facts.append(replace(compared("Allowing for all endpoints", p_values), is_detail=True))
    elif len(primaries) > 1:
        p_values = (p_value(primary.p_holm) for primary in primaries)
        label = f"Allowing for {len(primaries)} comparisons"
        facts.append(replace(compared(label, p_values), is_detail=True))
    facts.append(compared("Verdict", map(verdicts.word, primaries)))
    return facts


def _has_family_p(results: Results) -> bool:
    """With a margin that p-value is of non-inferiority, and the table of endpoints explains it."""
    plan = results.plan
    return bool(plan.endpoints) and plan.multiplicity in ("holm", "sequence") and not plan.margin


def _note_on_tests(results: Results) -> str:
    text = "CI: confidence interval, the range of effects that fit the data."
    if len(results.primaries) > 1:
        text += " Verdicts allow for the several comparisons, by Holm's method; intervals do not."
    return text

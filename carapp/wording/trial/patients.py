"""Who was randomized, who was analysed, and on what records."""

from collections.abc import Mapping, Sequence

import numpy as np

from carapp.elements.names import arm_name
from carapp.wording.trial.filters import conditions
from carcore import Results, diagnostics
from carcore.catalog import ESTIMATORS, LOGRANK, MMRM
from carcore.errors import counted, listed
from carcore.plan import AVERAGE, Filter
from carcore.preparation import Trial


def filters_of(trial: Trial, population: bool) -> Mapping[str, Filter]:
    return {
        name: kept
        for name, kept in trial.plan.filters.items()
        if (name in trial.population_filters) == population
    }


def population(trial: Trial) -> str:
    flow, label = trial.flow, trial.plan.population_label
    rule = conditions(filters_of(trial, population=True), trial.label)
    if not flow.knows_patients:
        who = f"{label} (rows where {rule})" if label and rule else label or f"rows where {rule}"
        removed = f"Filters kept {flow.rows_kept:,} of the file's {flow.rows_read:,} rows. "
        return (
            f"Population: {who}. " * bool(label or rule)
            + removed * (flow.rows_kept < flow.rows_read)
            + "No subject column is named, so the number randomized is not known."
        )
    inside, everyone = int(flow.in_population.sum()), int(flow.allocated.sum())
    if flow.arm_filters and trial.plan.baseline:
        kept = {name: trial.plan.baseline.filters[name] for name in flow.arm_filters}
        who = listed(filter(None, [conditions(kept), rule]))
        return (
            f"Population: the {inside:,} patients for whom {who}. The baseline filters leave out "
            "the others' arms, so the number randomized in the whole trial is not shown."
        )
    randomized = "randomized" + " to the arms compared" * bool(flow.other_arms)
    if not rule:
        who = f"all {everyone:,} patients {randomized}"
        return f"Population: {label} ({who})." if label else f"Population: {who}."
    who = f"{label} ({rule})" if label else f"patients for whom {rule}"
    share = f"{inside:,} of the" if inside < everyone else "all"
    return f"Population: {who}. That is {share} {everyone:,} patients {randomized}."


def who_was_analysed(trial: Trial, by_arm: bool = True) -> str:
    flow = trial.flow

    def split(counts: np.ndarray) -> str:
        parts = (f"{counts[a]:,} on {arm_name(trial, trial.arms[a])}" for a in trial.arm_order)
        return f": {listed(parts)}" * by_arm

    weighted = int(flow.weighted_for.sum())
    dropped, elsewhere = int(flow.dropped.sum()), int(flow.at_other_visits.sum())
    main = "at some visit" if trial.visit == AVERAGE else "at the main visit"
    sentences = [
        population(trial),
        f"{flow.analysed.sum():,} patients were analysed{split(flow.analysed)}.",
        f"Of these, {weighted:,} had no outcome; similar patients were given more weight to stand "
        "for them." * bool(weighted),
        f"Of these, {elsewhere:,} had no outcome {main}; the mixed model uses their other visits."
        * bool(elsewhere),
        f"Another {dropped:,} had no outcome{' at all' * bool(trial.visit)} and {_were(dropped)} "
        "left out." * bool(dropped),
        imputation(trial),
    ]
    known = "left by those filters" if flow.arm_filters else "recorded"
    others = [
        f"{counted(flow.no_arm, 'patient')} with no arm {known}" * bool(flow.no_arm),
        f"{counted(flow.other_arms, 'patient')} in arms that are not compared"
        * bool(flow.other_arms),
    ]
    sentences += [f"The data also hold {listed(filter(None, others))}."] * any(others)
    return " ".join(filter(None, sentences))


def only_completers(results: Results) -> str:
    if not results.trial.visit or results.primary_estimator in MMRM:
        return ""
    used = diagnostics.outcomes_used(results.trial, results.primary_estimator).sum()
    complete = " and every covariate" * (ESTIMATORS[results.primary_estimator].missing == "cc")
    return (
        f"The main result is not from the mixed model: it rests on the {used:,} with the main "
        f"outcome{complete}."
    )


def whose_outcomes(analyses: Sequence[Results]) -> str:
    """As in "patients ...": those of ``diagnostics.outcomes_used``."""
    also = [
        "imputed ones" * any(each.trial.imputed.any() for each in analyses),
        "those at other visits" * any(each.primary_estimator in MMRM for each in analyses),
    ]
    including = f", including {listed(filter(None, also))}" if any(also) else ""
    return f"whose outcomes were analysed{including}"


def imputation(trial: Trial) -> str:
    if not (total := int(trial.flow.imputed.sum())):
        return ""
    by_arm = listed(
        f"{trial.flow.imputed[a]:,} on {arm_name(trial, trial.arms[a])}" for a in trial.arm_order
    )
    return (
        f"{total:,} of the analysed outcomes {_were(total)} not observed, but imputed or derived "
        f"in the file: {by_arm}."
    )


def kept_despite_gaps(results: Results) -> str:
    trial = results.trial
    analysed = trial.outcome.contributes | (not trial.visit)
    incomplete = int((analysed & trial.batch.gaps[0].any(0)).sum())
    if not incomplete or only_completers(results):
        return only_completers(results)
    who = f"{counted(incomplete, 'patient')} with a gap in the baseline data"
    if ESTIMATORS[results.primary_estimator].missing == "cc":
        return f"The main result also leaves out {who}, and rests on {results.primary.n:,}."
    return f"The analysis kept the {who}."


def flow_caption(trial: Trial) -> str:
    if not trial.flow.knows_patients:
        return "These are rows. Name the subject column to count patients who have no row left."
    source = "file or its baseline table" if trial.baseline_table else "file"
    return f"Patients are counted from the data {source}; anyone absent from it is not seen."


def _were(count: int) -> str:
    return "was" if count == 1 else "were"


def stratum_sizes(trial: Trial) -> str:
    counts = diagnostics.stratum_counts(trial)[list(trial.arms)]
    sizes, lacking = counts.sum(axis=1), int((counts == 0).any(axis=1).sum())
    return (
        f"The {len(sizes):,} strata have {sizes.min():,} to {sizes.max():,} patients with an "
        f"outcome (median {sizes.median():g})."
        + f" In {lacking:,} of them an arm has none." * bool(lacking)
        + " The Excel report lists each."
    )


def patients_used(results: Results) -> int:
    """By the primary estimator, over all its comparisons."""
    pair_by_pair = results.primary_estimator in LOGRANK
    return results.trial.n if pair_by_pair else results.primary.n

"""Who was randomized, who was analysed, and on what records."""

from collections.abc import Mapping, Sequence

import numpy as np

from carapp.elements.names import arm_name
from carapp.wording.prose import joined
from carapp.wording.trial import clusters, intercurrent
from carapp.wording.trial.filters import conditions
from carcore import Results, diagnostics
from carcore.catalog import BY_VISIT, CMI, ESTIMATORS, LOGRANK, MMRM
from carcore.errors import counted, listed
from carcore.plan import AVERAGE, Filter
from carcore.preparation import Trial

IN_THE_WORKBOOK = " The Excel report lists each."


def filters_of(trial: Trial, population: bool) -> Mapping[str, Filter]:
    """The filters that choose the population, or else those that choose among its records."""
    return {
        column: kept
        for column, kept in trial.plan.filters.items()
        if (column in trial.population_filters) == population
    }


def population(trial: Trial) -> str:
    """Who the population is, and how many of the randomized patients that makes."""
    flow = trial.flow
    label = trial.plan.population_label
    rule = conditions(filters_of(trial, population=True), trial.label)
    if not flow.knows_patients:
        return _population_of_rows(trial, rule)

    inside = int(flow.in_population.sum())
    if flow.arm_filters and trial.plan.baseline:
        arm_filters = {column: trial.plan.baseline.filters[column] for column in flow.arm_filters}
        rules = [conditions(arm_filters)]
        if rule:
            rules.append(rule)
        return (
            f"Population: the {inside:,} patients for whom {listed(rules)}. The baseline filters "
            "leave out the others' arms, so the number randomized in the whole trial is not shown."
        )

    allocated = int(flow.allocated.sum())
    randomized = f"{allocated:,} patients randomized"
    if flow.other_arms:
        randomized += " to the arms compared"
    if not rule:
        who = f"{label} (all {randomized})" if label else f"all {randomized}"
        return f"Population: {who}."
    who = f"{label} ({rule})" if label else f"patients for whom {rule}"
    share = f"{inside:,} of the" if inside < allocated else "all"
    return f"Population: {who}. That is {share} {randomized}."


def _population_of_rows(trial: Trial, rule: str) -> str:
    """The population where no subject column says whose rows the filters removed."""
    flow = trial.flow
    label = trial.plan.population_label
    sentences = []
    if label and rule:
        sentences.append(f"Population: {label} (rows where {rule}).")
    elif label:
        sentences.append(f"Population: {label}.")
    elif rule:
        sentences.append(f"Population: rows where {rule}.")
    if flow.rows_kept < flow.rows_read:
        sentences.append(f"Filters kept {flow.rows_kept:,} of the file's {flow.rows_read:,} rows.")
    sentences.append("No subject column is named, so the number randomized is not known.")
    return joined(sentences)


def who_was_analysed(trial: Trial, by_arm: bool = True) -> str:
    """A paragraph on the population, how many were analysed, and why the others were not."""
    analysed = f"{trial.flow.analysed.sum():,} patients were analysed"
    if by_arm:
        analysed += f": {_on_each_arm(trial, trial.flow.analysed)}"
    return joined(
        [
            population(trial),
            f"{analysed}.",
            clusters.sizes(trial),
            _without_an_outcome(trial),
            imputation(trial),
            outside_the_compared_arms(trial),
        ]
    )


def missing_outcomes(trial: Trial) -> str:
    """What is done about patients without an outcome, and how many are analysed."""
    analysed = f"{trial.flow.analysed.sum():,} patients were analysed."
    flow = trial.flow
    if not (flow.no_outcome.any() or flow.imputed.any() or intercurrent.failures(trial)):
        analysed = f"None. All {analysed}"
    return joined([analysed, _without_an_outcome(trial), imputation(trial)])


def _without_an_outcome(trial: Trial) -> str:
    flow = trial.flow
    sentences = []
    if weighted := int(flow.weighted_for.sum()):
        sentences.append(
            f"Of these, {weighted:,} had no outcome; similar patients were given more weight to "
            "stand for them."
        )
    if seen_at_other_visits := int(flow.at_other_visits.sum()):
        when = "at some visit" if trial.visit == AVERAGE else "at the main visit"
        sentences.append(
            f"Of these, {seen_at_other_visits:,} had no outcome {when}; the mixed model uses their "
            "other visits."
        )
    if filled := int(flow.filled.sum()):
        when = ""
        if trial.visit:
            when = " at some visit" if trial.visit == AVERAGE else " at the main visit"
        sentences.append(f"Of these, {filled:,} had no outcome{when}, and it was imputed.")
    if failures := intercurrent.failures(trial):
        sentences.append(f"Of these, {failures}")
    if dropped := int(flow.dropped.sum()):
        nothing = "no outcome at all" if trial.visit else "no outcome"
        sentences.append(f"Another {dropped:,} had {nothing} and {_were(dropped)} left out.")
    sentences.append(intercurrent.discarded(trial))
    return joined(sentences)


def outside_the_compared_arms(trial: Trial) -> str:
    flow = trial.flow
    groups = []
    if flow.no_arm:
        recorded = "left by those filters" if flow.arm_filters else "recorded"
        groups.append(f"{counted(flow.no_arm, 'patient')} with no arm {recorded}")
    if flow.other_arms:
        groups.append(f"{counted(flow.other_arms, 'patient')} in arms that are not compared")
    return f"The data also hold {listed(groups)}." if groups else ""


def only_completers(results: Results) -> str:
    """A remark for a trial with visits or a strategy, whose primary estimator uses neither."""
    if results.trial.imputes and results.primary_estimator not in CMI:
        return f"The main result imputes nothing: it rests on {results.primary.n:,} patients."
    if not results.trial.visit or results.primary_estimator in BY_VISIT:
        return ""
    used = diagnostics.outcomes_used(results.trial, results.primary_estimator).sum()
    needed = "the main outcome"
    if uses_complete_cases(results):
        needed += " and every covariate"
    return f"The main result is not from the mixed model: it rests on the {used:,} with {needed}."


def uses_complete_cases(results: Results) -> bool:
    return ESTIMATORS[results.primary_estimator].missing == "cc"


def whose_outcomes(analyses: Sequence[Results]) -> str:
    """A clause to follow "patients", for those whom ``diagnostics.outcomes_used`` counts."""
    included = []
    if any(_rests_on_imputed(results) for results in analyses):
        included.append("imputed ones")
    if any(results.primary_estimator in MMRM for results in analyses):
        included.append("those at other visits")
    clause = "whose outcomes were analysed"
    return f"{clause}, including {listed(included)}" if included else clause


def _rests_on_imputed(results: Results) -> bool:
    flow = results.trial.flow
    is_filled = results.primary_estimator in CMI and flow.filled.any()
    return bool(is_filled or flow.failed_by_gap.any() or results.trial.imputed.any())


def imputation(trial: Trial) -> str:
    """How many outcomes the file marks as imputed. It is empty if there are none."""
    total = int(trial.flow.imputed.sum())
    if not total:
        return ""
    when = " at the main visit" if trial.visit not in ("", AVERAGE) else ""
    return (
        f"{total:,} of the analysed outcomes{when} {_were(total)} not observed, but imputed or "
        f"derived in the file: {_on_each_arm(trial, trial.flow.imputed)}."
    )


def left_out_of_the_primary(results: Results) -> str:
    """A remark if the primary estimator uses fewer patients than the flow calls analysed."""
    if remark := only_completers(results):
        return remark
    if not uses_complete_cases(results) or not (who := _with_a_gap(results.trial)):
        return ""
    return f"The main result also leaves out {who}, and rests on {results.primary.n:,}."


def kept_despite_gaps(results: Results) -> str:
    """What the primary analysis did with the patients who lack a covariate."""
    if remark := left_out_of_the_primary(results):
        return remark
    who = _with_a_gap(results.trial)
    return f"The analysis kept the {who}." if who else ""


def _with_a_gap(trial: Trial) -> str:
    has_gap = trial.batch.gaps[0].any(0)
    if trial.visit and not trial.imputes:  # some patients have no visit at all
        has_gap = has_gap & trial.outcome.contributes
    if not has_gap.any():
        return ""
    return f"{counted(int(has_gap.sum()), 'patient')} with a gap in the baseline data"


def flow_caption(trial: Trial) -> str:
    if not trial.flow.knows_patients:
        return "These are rows. Name the subject column to count patients who have no row left."
    source = "file or its baseline table" if trial.baseline_table else "file"
    return f"Patients are counted from the data {source}; anyone absent from it is not seen."


def stratum_sizes(trial: Trial) -> str:
    """A summary of the strata, for when they are too many for a table."""
    counts = diagnostics.stratum_counts(trial)[list(trial.arms)]
    sizes = counts.sum(axis=1)
    text = (
        f"The {len(sizes):,} strata have {sizes.min():,} to {sizes.max():,} patients with an "
        f"outcome (median {sizes.median():g})."
    )
    if sizes.min() == sizes.max():
        size = counted(sizes.max(), "patient")
        text = f"The {len(sizes):,} strata each have {size} with an outcome."
    lacking_an_arm = int((counts == 0).any(axis=1).sum())
    if lacking_an_arm:
        text += f" In {lacking_an_arm:,} of them an arm has none."
    return text + IN_THE_WORKBOOK


def patients_used(results: Results) -> int:
    """The number of patients that the primary estimator uses, over all its comparisons."""
    pair_by_pair = results.primary_estimator in LOGRANK
    return results.trial.n if pair_by_pair else results.primary.n


def _on_each_arm(trial: Trial, counts: np.ndarray) -> str:
    """Counts by arm, as in "12 on placebo and 14 on drug"."""
    return listed(
        f"{counts[arm]:,} on {arm_name(trial, trial.arms[arm])}" for arm in trial.arm_order
    )


def _were(count: int) -> str:
    return "was" if count == 1 else "were"

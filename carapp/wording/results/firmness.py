"""How firm the primary result is, for a clinician. Each point is a sentence or two, or empty."""

from carapp.elements.names import arm_name, shown_arms, shown_primaries
from carapp.elements.numbers import p_clause, percent
from carapp.outcomes import scale_of
from carapp.wording.prose import joined
from carapp.wording.results import assumptions, tipping, verdicts
from carapp.wording.results.adjustment import covariates_used
from carcore import Results, diagnostics
from carcore.errors import counted, listed

_ALPHA = 0.05
_STRIKING = 0.01  # an interaction's p-value that is worth a remark, however many were tested
_MOST_INTERACTIONS = 2


def without_covariates(results: Results) -> str:
    """Whether the verdict stands without the covariates, with the result where it does not."""
    if not covariates_used(results):
        return ""
    trial = results.trial
    scale = scale_of(results)
    benchmarks = {estimate.arm: estimate for estimate in results.strata_only}
    pairs = [
        (primary, benchmarks[primary.arm])
        for primary in shown_primaries(results)
        if primary.available and benchmarks[primary.arm].available
    ]
    changed = [benchmark for primary, benchmark in pairs if benchmark.verdict != primary.verdict]
    opening = "Without the covariates"
    if len(trial.arms) == 2 and pairs:
        ((_, benchmark),) = pairs
        verdict = f'the verdict "{verdicts.word(benchmark)}"' if changed else "the same verdict"
        return f"{opening}, {verdicts.result_clause(results, benchmark)}, with {verdict}."
    if changed:
        changes = [
            f'"{verdicts.word(benchmark)}" for {arm_name(trial, benchmark.arm)}, at '
            f"{scale.with_unit(scale.of_estimate(benchmark))}"
            for benchmark in changed
        ]
        return f"{opening}, the verdict would be {'; and '.join(changes)}."
    if len(pairs) == len(results.primaries):
        return f"{opening}, every verdict is the same."
    return ""


def other_adjustments(results: Results) -> str:
    """A remark only where most other ways of adjusting give another verdict."""
    trial = results.trial
    doubtful = []
    for primary in shown_primaries(results):
        others = diagnostics.agreement(results, primary.arm).distinct
        differing = sum(other.verdict != primary.verdict for other in others)
        if primary.available and 2 * differing > len(others):
            doubtful.append(arm_name(trial, primary.arm))
    if not doubtful:
        return ""
    whose = f" for {listed(doubtful)}" if len(trial.arms) > 2 else ""
    return f"The verdict{whose} depends on the method: most other ways of adjusting give another."


def missing_outcomes(results: Results) -> str:
    """How many outcomes are missing in each arm, and what it would take for them to matter."""
    trial = results.trial
    table = diagnostics.missing_outcomes(trial).iloc[list(trial.arm_order)]
    if not table.missing.any():
        return _missing_as_failures(results)
    shares = listed(
        f"{percent(share)} on {arm_name(trial, arm)}"
        for arm, share in zip(table.arm, table.share, strict=True)
    )
    outcome = "main outcome" if trial.visit else "outcome"
    sentences = [
        f"The {outcome} is missing for {counted(int(table.missing.sum()), 'patient')}: {shares}."
    ]
    if diagnostics.dropout_differs(trial):
        sentences.append(
            "The arms clearly differ in this, which can bias the result if those who left would "
            "have fared differently from those who stayed."
        )
    if diagnostics.has_tipping_points(results):
        sentences += [tipping.nearest(results), assumptions.summary(results)]
    elif len(sentences) == 1:
        sentences.append("The result assumes that they fared like similar patients in their arm.")
    return joined(sentences)


def _missing_as_failures(results: Results) -> str:
    trial = results.trial
    shares = listed(
        f"{percent(trial.flow.failed_by_gap[arm] / trial.randomized[arm])} on "
        f"{arm_name(trial, trial.arms[arm])}"
        for arm in trial.arm_order
    )
    if not trial.flow.failed_by_gap.any():
        return ""
    return f"A missing outcome counts as a failure, as it does for {shares}."


def changing_hazards(results: Results) -> str:
    """A remark on each hazard ratio that the test of proportional hazards calls into question."""
    if results.measure != "hazard_ratio":
        return ""
    trial = results.trial
    p_values = diagnostics.proportional_hazards_test(results).set_index("arm").p_value
    changing = [
        f"{arm_name(trial, primary.arm)} ({p_clause(p_values[primary.arm])})"
        for primary in shown_primaries(results)
        if primary.available and p_values[primary.arm] < _ALPHA
    ]
    if not changing:
        return ""
    return (
        f"The hazard ratio seems to change over time for {listed(changing)}, so it is an average. "
        "The curves show when the arms differ."
    )


def striking_subgroups(results: Results) -> str:
    """A remark on each interaction with p < 0.01, or p < 0.05 after Bonferroni's allowance."""
    trial = results.trial
    effects = diagnostics.effects_by_subgroup(results)
    tests = effects.drop_duplicates(["subgroup", "arm"]).dropna(subset="p_interaction")
    if tests.empty:
        return ""
    striking = tests[tests.p_interaction < max(_STRIKING, _ALPHA / len(tests))]
    strongest = striking.nsmallest(_MOST_INTERACTIONS, "p_interaction")
    among = f", one of {len(tests)} such tests" if len(tests) > 1 else ""
    remarks = []
    for test in strongest.to_dict("records"):
        whose = f" of {arm_name(trial, test['arm'])}" if len(trial.arms) > 2 else ""
        post_hoc = ", chosen after results were seen" if test["post_hoc"] else ""
        levels = effects[(effects.subgroup == test["subgroup"]) & (effects.arm == test["arm"])]
        is_cautioned = any(levels.notes[levels.estimate.notna()])
        doubt = ", though a level's result carries a caution" if is_cautioned else ""
        remarks.append(
            f"The effect{whose} seems to differ by {trial.label(test['subgroup'])} (interaction "
            f"{p_clause(test['p_interaction'])}{among}{post_hoc}){doubt}."
        )
    if not remarks:
        return ""
    if len(striking) > len(strongest):
        remarks.append("Other interactions stand out too.")
    return joined([*remarks, "See the subgroups; such a finding needs confirming."])


def cautions(results: Results) -> list[str]:
    """Each caution on the data or on a primary result, in full, with its arms unless it has all."""
    trial = results.trial
    arms_by_note: dict[str, list[str]] = {note: shown_arms(trial)[1:] for note in trial.warnings}
    available = [primary for primary in shown_primaries(results) if primary.available]
    for primary in available:
        for note in primary.notes:
            if note not in trial.warnings:
                arms_by_note.setdefault(note, []).append(primary.arm)
    if not available:  # the answer gives the reason for that, but not what was guessed
        arms_by_note |= {doubt.caution: [] for doubt in trial.doubts}
    lines = []
    for note, arms in arms_by_note.items():
        whose = ""
        if 0 < len(arms) < len(results.primaries):
            whose = f" for {listed(arm_name(trial, arm) for arm in arms)}"
        lines.append(f"Caution{whose}: {note}")
    return lines

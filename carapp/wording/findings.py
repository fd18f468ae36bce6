"""The result in plain words."""

import math

from carapp.elements.names import arm_name
from carapp.elements.numbers import level_text, percent
from carapp.outcomes import scale_of, view_of
from carcore import Estimate, Results, diagnostics
from carcore.catalog import ESTIMATORS
from carcore.diagnostics import stratum_estimator
from carcore.errors import counted, listed
from carcore.preparation import Trial


def question(trial: Trial) -> str:
    subject = view_of(trial).quantity
    return (
        f"How does {subject} differ with {listed(map(arm_name, trial.arms[1:]))}, compared with "
        f"{arm_name(trial.arms[0])}?"
    )


def who_was_analysed(trial: Trial) -> str:
    counts = {step.step: step.count for step in trial.flow}
    by_arm = listed(
        f"{n:,} on {arm_name(arm)}"
        for arm, n in zip(trial.arms, trial.flow[-1].by_arm or (), strict=True)
    )
    reasons = {
        "No outcome": "{} had no outcome recorded",
        "No arm": "{} had no arm recorded",
        "In an arm not compared": "{} belonged to arms that are not compared",
    }
    left_out = [
        text.format(f"{counts[step]:,}") for step, text in reasons.items() if counts.get(step)
    ]
    sentences = [f"{trial.n:,} patients were analysed: {by_arm}."]
    if left_out:
        sentences.append(f"Others were left out: {listed(left_out)}.")
    if counts["Filtered out"]:
        sentences.append(
            f"Filters set aside {counts['Filtered out']:,} of the file's {counts['Rows read']:,} "
            "rows."
        )
    if weighted := counts.get("No outcome (weighted for)"):
        sentences.append(
            f"Of those analysed, {weighted:,} had no outcome recorded; similar patients were "
            "given more weight to stand for them."
        )
    return " ".join(sentences)


def kept_despite_gaps(results: Results) -> str:
    incomplete = int(diagnostics.complete_case_loss(results.trial).lost.sum())
    if not incomplete:
        return ""
    if ESTIMATORS[results.primary_estimator].missing == "cc":
        return (
            f"The main result also leaves out {counted(incomplete, 'patient')} with a gap in the "
            f"baseline data, and rests on {results.primary.n:,}."
        )
    return (
        f"Gaps in the baseline data cost no patients: the analysis kept the {incomplete:,} who "
        "had one."
    )


def primary_sentence(results: Results, primary: Estimate) -> str:
    trial, scale = results.trial, scale_of(results)
    if not primary.available:
        return (
            f"The primary estimate for {arm_name(primary.arm)} is not available. {primary.notes[0]}"
        )

    def relative(value: float) -> str:
        return f"{scale.text(abs(value))} {_direction(value)}"

    subject = view_of(trial).subject
    if primary.excludes_null:
        near, far = sorted([abs(primary.ci_low), abs(primary.ci_high)])
        interval = f"{scale.text(near)} to {scale.text(far)} {_direction(primary.estimate)}"
    else:
        interval = f"{relative(primary.ci_low)} to {relative(primary.ci_high)}"
    return (
        f"{subject} was {scale.amount(primary.estimate)} {_direction(primary.estimate)} with "
        f"{arm_name(primary.arm)} than with {arm_name(trial.arms[0])} "
        f"({level_text(trial.plan.level)} confidence interval: {interval})."
    )


def interpretation(results: Results, primary: Estimate) -> str:
    trial = results.trial
    if not primary.available:
        return ""
    if not primary.excludes_null:
        return (
            "The data fit a difference in either direction, so they do not settle which arm does "
            "better. Any value in the interval remains plausible."
        )
    if primary.p_holm > 1 - trial.plan.level:
        return (
            f"The interval excludes zero, but after allowing for the {len(trial.arms) - 1} "
            "comparisons made, this could still be chance."
        )
    if trial.plan.benefit is None:
        return "The interval excludes zero, so chance alone is an unlikely explanation."
    better = primary.arm if _direction(primary.estimate) == trial.plan.benefit else trial.arms[0]
    return (
        f"Since {trial.plan.benefit} is better and the interval excludes zero, the result favours "
        f"{arm_name(better)}."
    )


def events_per_hundred(results: Results, primary: Estimate) -> str:
    return view_of(results.trial).in_absolute_terms(primary) if primary.available else ""


def agreement(results: Results, primary: Estimate) -> str:
    found, scale = diagnostics.agreement(results, primary.arm), scale_of(results)
    if not (primary.available and found.compared):
        return ""
    if not results.plan.covariates:
        return (
            "No baseline covariates were adjusted for, so there are no other adjustments to "
            "compare."
        )
    spread = (
        f"Their estimates of the difference run from {scale.text(found.lowest)} to "
        f"{scale.text(found.highest)} {scale.unit}"
    ).strip()
    others = counted(found.compared, "other way") + " of adjusting for baseline data"
    if found.agreeing == found.compared:
        return f"Each of the {others} leads to the same conclusion. {spread}."
    return (
        f"The conclusion depends on the method: it is the same for {found.agreeing} of the "
        f"{others}. {spread}."
    )


def precision(results: Results) -> str:
    primary = results.primary
    if not results.plan.covariates or math.isnan(primary.variance_reduction):
        return ""
    comparison = f" for {arm_name(primary.arm)}" * (len(results.trial.arms) > 2)
    if primary.variance_reduction < 0.005:
        return (
            f"Adjusting for the covariates did not make the estimate{comparison} more precise "
            "than the strata alone."
        )
    return (
        f"Adjustment cut the variance{comparison} by {percent(primary.variance_reduction)}, as "
        f"much as {primary.extra_patients:,.0f} more patients would have."
    )


def tipping_sentence(
    results: Results, arm: str, shifted_arm: str, missing: int, shift: float
) -> str:
    primary = results.get(results.primary_estimator, arm)
    goal = "reach zero" if primary.excludes_null else "exclude zero"
    interval = "the interval" + f" for {arm_name(arm)}" * (len(results.trial.arms) > 2)
    who = f"the {counted(missing, 'patient')} on {arm_name(shifted_arm)} with no outcome"
    if math.isnan(shift):
        return f"No possible shift in {who} would make {interval} {goal}."
    direction = _direction(shift)
    if results.plan.benefit:
        direction += " (better)" if direction == results.plan.benefit else " (worse)"
    what = view_of(results.trial).average
    return (
        f"For {interval} to {goal}, the {what} of {who} would have to be "
        f"{scale_of(results).amount(shift)} {direction} than the analysis assumes."
    )


def tipping_sentences(results: Results) -> list[str]:
    return [
        tipping_sentence(results, *row)
        for row in diagnostics.tipping_points(results).itertuples(index=False)
    ]


def _direction(value: float) -> str:
    return "lower" if value < 0 else "higher"


def strata_caveat(results: Results) -> str:
    return (
        f'These describe the strata, using the slopes of "{stratum_estimator(results).label}" and '
        "robust intervals. Some spread is expected by chance, so on their own they do not "
        "establish who benefits most."
    )

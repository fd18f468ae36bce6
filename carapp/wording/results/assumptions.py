"""Whether the conclusion survives if those who left treatment fared like control."""

import pandas as pd

from carapp.elements.names import arm_name, arm_prefix, shown_primaries
from carapp.outcomes import scale_of
from carapp.wording.prose import capitalised, joined
from carapp.wording.results.verdicts import WORDS
from carcore import Results, diagnostics
from carcore.catalog import MEASURES, STRATEGIES
from carcore.errors import counted, listed

TITLE = "If those who left fared like control"
INTERVALS = {"robust": "Jackknife intervals", "anchored": "Anchored intervals"}
EXPLANATIONS = (
    "Missing at random: a patient who leaves goes on like similar patients who stay in their arm.",
    "Jump to reference: the effect of treatment is lost as soon as they leave.",
    "Copy reference: they are imputed as if they had always been in control, so the effect fades "
    "gradually.",
    "Copy increments: they keep what they had gained, and from then on change as control does.",
)
ONLY_SKETCHES = "These are sketches, and not this trial's data."
ABOUT_INTERVALS = (
    "Jackknife intervals take the assumption as certain, so they narrow as more is imputed. "
    "Anchored intervals make missing outcomes cost what they do under missing at random."
)


def applies(results: Results) -> bool:
    """Whether there is a panel: a continuous outcome that some patients lack, and a result."""
    has_result = any(primary.available for primary in results.primaries)
    return has_result and diagnostics.has_reference_based(results)


def are_one(results: Results) -> bool:
    """With one visit, the three reference-based assumptions are the same."""
    return len(getattr(results.trial.outcome, "visits", ())) <= 1


def rows_of(results: Results, arm: str) -> pd.DataFrame:
    table = diagnostics.reference_based(results)
    return table[table.arm == arm]


def sentence(results: Results, arm: str) -> str:
    """One comparison's estimates under the assumptions, and whether its conclusion survives."""
    trial = results.trial
    rows = rows_of(results, arm)
    others = rows[rows.strategy != "primary"]
    name = arm_name(trial, arm)
    if others.estimate.isna().any():
        return f"There is no reference-based result for {name}. {others.notes.iloc[0]}"
    imputed = int(others.imputed.iloc[0])
    if not imputed:
        return (
            f"No patient on {name} is known to have left without the outcome, so the "
            "reference-based assumptions do not test this result."
        )
    scale = scale_of(results)
    low, high = scale.text(others.estimate.min()), scale.text(others.estimate.max())
    estimates = scale.with_unit(low if low == high else f"between {low} and {high}")
    set_aside = ", or whose outcome was set aside," if trial.flow.discarded.any() else ""
    supposing = (
        f"If the {counted(imputed, 'patient')} on {name} who left without the outcome{set_aside} "
        "then fared "
        f"like those on {arm_name(trial, trial.arms[0])}, the "
        f"{MEASURES[results.measure].name.lower()} would be {estimates}."
    )
    return joined([supposing, _survival(results, rows), _margin_caveat(results)])


def summary(results: Results) -> str:
    """The same for every arm at once and without numbers, for page one."""
    if not applies(results):
        return ""
    trial = results.trial
    arms_by_conclusion: dict[str, list[str]] = {}
    for primary in shown_primaries(results):
        rows = rows_of(results, primary.arm)
        if rows.estimate.notna().all() and rows.imputed.any():
            conclusion = _conclusion(results, rows, in_detail=False)
            arms_by_conclusion.setdefault(conclusion, []).append(arm_name(trial, primary.arm))
    if not arms_by_conclusion:
        return ""
    clauses = [
        f"for {listed(arms)} {conclusion}" if len(trial.arms) > 2 else conclusion
        for conclusion, arms in arms_by_conclusion.items()
    ]
    text = f"If those who left then fared like control, {'; '.join(clauses)}{_proviso(results)}."
    doubt = "That check has a caution of its own, further on." if cautions(results) else ""
    return joined([text, doubt, _margin_caveat(results)])


def _survival(results: Results, rows: pd.DataFrame) -> str:
    if not rows.verdict.iloc[0]:
        return ""
    return f"{capitalised(_conclusion(results, rows, in_detail=True))}{_proviso(results)}."


def _conclusion(results: Results, rows: pd.DataFrame, in_detail: bool) -> str:
    verdict = rows.verdict.iloc[0]
    changed = rows[rows.verdict != verdict]
    subject = f"the verdict {_quoted(verdict)}"
    if changed.empty:
        how = ", with either kind of interval" if in_detail else ""
        return f"{subject} {'stays' if verdict == 'inconclusive' else 'survives'}{how}"

    def changes(variance: str) -> str:
        found = changed[changed.variance == variance].groupby("verdict", sort=False).strategy
        parts = [
            f"{_quoted(str(new))}{_under(results, list(under), in_detail)}" for new, under in found
        ]
        return listed(parts) if in_detail else " or ".join(parts)

    jackknife, anchored = changes("robust"), changes("anchored")
    if not jackknife:
        if not in_detail:
            return f"{subject} holds, though a more cautious interval can make it {anchored}"
        holds = f"{subject} holds with jackknife intervals"
        return f"{holds}, but with anchored ones becomes {anchored}"
    if not in_detail:
        return f"{subject} can become {jackknife}"
    opening = f"{subject} {'changes' if verdict == 'inconclusive' else 'does not survive'}"
    if anchored == jackknife:
        return f"{opening}: with either kind of interval it becomes {jackknife}"
    text = f"{opening}: with jackknife intervals it becomes {jackknife}"
    return f"{text}, and with anchored ones {anchored or 'it stays'}"


def _under(results: Results, strategies: list[str], in_detail: bool) -> str:
    if are_one(results) or not in_detail:
        return ""
    if len(strategies) == len(EXPLANATIONS) - 1:
        return " under all three assumptions"
    return f" under {listed(STRATEGIES[strategy] for strategy in strategies)}"


def _quoted(verdict: str) -> str:
    return f'"{WORDS[verdict]}"'


def _proviso(results: Results) -> str:
    is_in_family = any(
        not pd.isna(primary.p_adjusted) or primary.verdict == "not_tested"
        for primary in results.primaries
    )
    return ", before any allowance for the other endpoints" if is_in_family else ""


def _margin_caveat(results: Results) -> str:
    if not results.plan.margin:
        return ""
    return "That assumption pulls towards no difference, so it is no severe test of a margin."


def method(results: Results) -> str:
    """Whom the assumptions apply to, and how the rows differ from the primary one."""
    trial = results.trial
    if are_one(results):
        whom = "With one visit the three assumptions are the same."
    elif trial.plan.intercurrent:
        whom = (
            "Each assumption applies from a patient's intercurrent event, or from when they drop "
            "out, whatever the plan's strategy. Other gaps are missing at random."
        )
    else:
        whom = "Each assumption applies from a patient's dropout. Other gaps are missing at random."
    return joined(
        [
            "Missing outcomes are imputed by conditional means, and analysed by ANCOVA.",
            whom,
            ABOUT_INTERVALS,
        ]
    )


def cautions(results: Results) -> list[str]:
    """The cautions on the reference-based rows that the primary result does not carry."""
    lines = []
    for primary in shown_primaries(results):
        rows = rows_of(results, primary.arm)
        for notes in rows.notes[rows.estimate.notna()].unique():
            own = notes
            for note in primary.notes:
                own = own.replace(note, "")
            if own.strip():
                lines.append(f"{arm_prefix(results, primary.arm)}{' '.join(own.split())}")
    return list(dict.fromkeys(lines))

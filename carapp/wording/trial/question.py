"""The things that decide what a result means, with counts that would expose a mistake."""

from dataclasses import dataclass, fields

from carapp.elements.names import arm_heading, arm_name, shown_arms
from carapp.outcomes import view_of
from carapp.wording.prose import capitalised, joined
from carapp.wording.tables import TextTable
from carapp.wording.trial import clusters, intercurrent, patients
from carapp.wording.trial.filters import conditions
from carcore.errors import listed
from carcore.preparation import Trial

TITLES = {
    "who": "Who",
    "treatments": "Treatments",
    "outcome": "Outcome",
    "intercurrent": "Intercurrent events",
    "missing": "Missing outcomes",
    "measure": "Measure",
}


@dataclass(frozen=True)
class Question:
    """The estimand of ICH E9(R1), in the user's words. Each part is a sentence or a few."""

    who: str
    treatments: str
    outcome: str
    intercurrent: str
    missing: str
    measure: str

    def parts(self) -> list[tuple[str, str]]:
        """Each part's title and text."""
        return [(TITLES[part.name], getattr(self, part.name)) for part in fields(self)]

    def lines(self) -> list[str]:
        return [f"{title}: {text}" for title, text in self.parts()]

    def table(self) -> TextTable:
        return TextTable(
            "The question", ["The question", "As it is analysed"], self.parts(), text_columns=2
        )


def question_of(trial: Trial) -> Question:
    """No count is of outcomes by arm, so it can be read before the results are."""
    parts = {
        "who": _who(trial),
        "treatments": joined([_treatments(trial), clusters.what_was_randomized(trial)]),
        "outcome": _outcome(trial),
        "intercurrent": intercurrent.events(trial),
        "missing": patients.missing_outcomes(trial),
        "measure": _measure(trial),
    }
    for part in {doubt.part for doubt in trial.doubts}:
        is_guess = any(guess.part == part for guess in trial.guesses)
        flag = "rests on a guess" if is_guess else "is in doubt"
        parts[part] += f" This {flag}: see the caution."
    return Question(**parts)


def outcome_source(trial: Trial) -> str:
    """Where the outcome stands in the file, whatever it is called elsewhere."""
    return f"The outcome is {_source(trial)}."


def _source(trial: Trial) -> str:
    text = view_of(trial).source
    if parameter_and_visit := joined([trial.record.parameter, trial.record.visit], ", "):
        text += f", for {parameter_and_visit}"
    if rule := conditions(patients.filters_of(trial, population=False)):
        text += f", on the records where {rule}"
    return text


def _who(trial: Trial) -> str:
    population = patients.population(trial).removeprefix("Population: ")
    return joined([capitalised(population), patients.outside_the_compared_arms(trial)])


def _treatments(trial: Trial) -> str:
    sizes = [f"n\u00a0=\u00a0{trial.randomized[arm]:,}" for arm in trial.arm_order]
    if trial.arm_labels[0].casefold() != "control":
        sizes[0] = f"control, {sizes[0]}"
    control, *others = shown_arms(trial)
    arms = [arm_heading(trial, control), *(arm_name(trial, arm) for arm in others)]
    return f"{listed(f'{arm} ({size})' for arm, size in zip(arms, sizes, strict=True))}."


def _outcome(trial: Trial) -> str:
    view = view_of(trial)
    name = trial.plan.outcome_label
    source = f"{name}: {_source(trial)}" if name else _source(trial)
    return joined([f"{capitalised(source)}.", view.tally, _not_observed(trial)])


def _not_observed(trial: Trial) -> str:
    """The outcomes in the tally that were imputed, or set to a failure by rule."""
    flow = trial.flow
    imputed = flow.imputed.sum()
    failures = flow.failed_by_gap.sum() + flow.failed_by_event.sum()
    parts = []
    if imputed:
        parts.append(f"{imputed:,} imputed in the file")
    if failures:
        parts.append(f"{failures:,} counted as failures")
    return f"That includes {listed(parts)}." if parts else ""


def _measure(trial: Trial) -> str:
    view = view_of(trial)
    text = capitalised(view.say(view.words.estimand)) + clusters.counting(trial.plan)
    if trial.plan.benefit:
        text += f", where {view.benefit(trial.plan)} is better"
    if trial.plan.margin:
        text += f", with a non-inferiority margin of {view.margin_words}"
    return f"{text}."

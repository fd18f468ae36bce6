"""The plan as a table for reading. A key that has no words of its own here still gets a row."""

from collections.abc import Mapping
from typing import Any

from carapp.elements.names import estimator_name, measure_name
from carapp.elements.numbers import level_text
from carapp.outcomes import view_of
from carapp.wording.prose import capitalised
from carapp.wording.tables.text_table import TextTable
from carapp.wording.trial.filters import conditions
from carcore.catalog import DESIGNS, MEASURES, STRATEGIES
from carcore.plan import KEYS
from carcore.preparation import Trial

_TITLES = {
    "cluster": "What was randomized",
    "average_over": "Counted equally",
    "competing": "Competing events",
    "outcome": "Outcome column",
    "treatment": "Treatment column",
    "control": "Control arm",
    "strata": "Stratified by",
    "categorical": "Read as categories",
    "numeric": "Read as numbers",
    "allocation": "Planned ratio",
    "design": "Randomization",
    "level": "Confidence level",
    "impute": "Gaps are filled with",
    "primary": "Primary estimator",
    "pool_strata_below": "Strata pooled below, in an arm",
    "pool_strata_smaller_than": "Strata pooled below, in all",
    "missing_outcome": "Patients without an outcome",
    "event": "Value that is the event",
    "subject": "Subject column",
    "filters": "Rows kept where",
    "missing_codes": "Treated as missing where",
    "arms": "Arms compared",
    "baseline": "Baseline join",
    "benefit": "Better is",
    "outcome_label": "Name of the outcome",
    "outcome_unit": "Unit",
    "arm_labels": "Names of arms",
    "labels": "Names of columns",
    "value_labels": "Names of values",
    "population_label": "Name of the population",
    "enrolled": "Order of enrolment",
    "order": "Levels, lowest first",
    "status": "Status column",
    "exposure": "Exposure column",
    "start": "Start date column",
    "per": "Rates are per",
    "endpoints": "Secondary endpoints",
    "margin": "Non-inferiority margin",
    "describe": "Also described at baseline",
    "intercurrent": "Intercurrent events",
    "populations": "Other populations",
}
_WORDS = {
    "design": DESIGNS,
    "measure": {name: measure.name.lower() for name, measure in MEASURES.items()},
    "missing_outcome": {
        "drop": "left out",
        "weight": "weighted for",
        "failure": "counted as failures",
    },
    "variance": {"kenward_roger": "Kenward–Roger"},
    "multiplicity": {"holm": "Holm's method", "sequence": "a fixed sequence"},
    "outcome_type": {"time_to_event": "time to event"},
    "ties": {"efron": "Efron's method", "breslow": "Breslow's method"},
}
# Page one has the title, the comments, and what changed after results were first seen.
_SAID_ELSEWHERE = ("title", "comments", "first_seen")


def plan_table(trial: Trial) -> TextTable:
    """A row for each choice that the plan states."""
    rows = [
        [_title(key), _of_the_primary(trial, key) or _value(trial, key, value)]
        for key, value in trial.plan.to_dict().items()
        if key in KEYS and key not in _SAID_ELSEWHERE and _applies(trial, key)
    ]
    return TextTable(
        "Plan",
        ["Choice", "As analysed"],
        rows,
        text_columns=2,
        caption="The plan",
        note=(
            "Choices that are not listed have their defaults. The plan file itself is attached to "
            "the PDF report, and is in the HTML and Excel reports."
        ),
    )


def _applies(trial: Trial, key: str) -> bool:
    """Two keys always have a value, even in a trial that has no use for it."""
    if key == "impute":
        return bool(trial.batch.gaps.any())
    if key == "missing_outcome":
        is_left_to_it = trial.flow.no_outcome.any() and not (trial.visit or trial.imputes)
        return bool(is_left_to_it or trial.flow.failed_by_gap.any())
    return True


def _title(key: str) -> str:
    return _TITLES.get(key) or capitalised(key.replace("_", " "))


def _of_the_primary(trial: Trial, key: str) -> str:
    """A key that is read in the primary outcome's own terms, as page one words it; or else ""."""
    view = view_of(trial)
    if key == "margin":
        return view.margin_words
    return view.benefit(trial.plan) if key == "benefit" else ""


def _value(trial: Trial, key: str, value: Any) -> str:
    match key:
        case "cluster":
            return f"clusters, in {value}" if value else "each patient"
        case "competing":
            return _plain(value) or "none"
        case "measure" if value in trial.outcome.measures:
            return measure_name(trial, value).lower()
        case "filters" | "missing_codes":
            return conditions(value)
        case "level":
            return level_text(value)
        case "primary":
            return estimator_name(trial, value)
        case "allocation":
            return f"{':'.join(map(_plain, value.values()))} ({' : '.join(value)})"
        case "intercurrent":
            return _strategies(value)
        case "subgroups":
            return "; ".join(map(_subgroup, value))
        case "endpoints" | "populations":
            return "\n".join(_named_entry(trial, entry) for entry in value)
        case "labels" | "arm_labels":
            return "; ".join(f"{name} = {words}" for name, words in value.items())
        case "value_labels":
            return "\n".join(
                f"{column}: {_value(trial, 'labels', words)}" for column, words in value.items()
            )
    return _WORDS[key].get(value, value) if key in _WORDS else _plain(value)


def _strategies(keys: Mapping[str, Any]) -> str:
    strategy = keys["strategy"]
    if isinstance(strategy, Mapping):
        lines = [f"{reason}: {STRATEGIES[name]}" for reason, name in strategy.items()]
    else:
        lines = [STRATEGIES[strategy]]
    lines += [f"{part} column: {keys[part]}" for part in ("visit", "reason") if part in keys]
    return "; ".join(lines)


def _subgroup(subgroup: Mapping[str, Any]) -> str:
    if cuts := subgroup.get("cuts"):
        return f"{subgroup['column']}, cut at {_plain(cuts)}"
    return str(subgroup["column"])


def _named_entry(trial: Trial, entry: Mapping[str, Any]) -> str:
    choices = []
    for key, value in entry.items():
        if key == "filters":
            choices += [
                conditions({column: kept}) if kept else f"no filter on {column}"
                for column, kept in value.items()
            ]
        elif key != "name":
            title = _title(key)
            choices.append(f"{title[0].lower()}{title[1:]}: {_value(trial, key, value)}")
    return f"{entry['name']} ({'; '.join(choices)})"


def _plain(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_plain(part)}" for name, part in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_plain, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)

"""Messages in the app's terms: a control's name in place of the plan key that it sets."""

import re
from collections.abc import Collection

CONTROL_NAMES = {
    "outcome": "Outcome",
    "outcome_type": "Type of outcome",
    "event": "Which value is the event?",
    "status": "Status column",
    "start": "Start date",
    "horizon": "Horizon",
    "exposure": "Exposure",
    "per": "Quote rates per",
    "order": "Levels, lowest first",
    "change_from": "Change from",
    "transform": "Log scale",
    "responder": "Count as responders",
    "benefit": "What is better for the patient?",
    "treatment": "Treatment",
    "control": "Control arm",
    "arms": "Arms to compare with control",
    "allocation": "Planned ratio",
    "strata": "Stratified by",
    "strata_model": "Adjust for them",
    "design": "Randomization design",
    "covariates": "Baseline covariates",
    "categorical": "Of these, categories rather than numbers",
    "missing_outcome": "Patients without an outcome",
    "missing_codes": "Missing codes in",
    "pool_strata_smaller_than": "Pool strata smaller than",
    "enrolled": "Order of enrolment",
    "intercurrent": "Intercurrent events",
    "cluster": "What was randomized",
    "competing": "Which values rule the event out?",
    "measure": "Primary measure",
    "margin": "Non-inferiority margin",
    "subject": "Subject id",
    "baseline": "Add baseline columns",
}

# A key is quoted either in brackets after a remedy, or as a word of the sentence.
_QUOTED = re.compile(r'\("(?P<bracketed>\w+)"(?:: "\w+")?\)|(?P<their>their )?"(?P<bare>\w+)"')


def keys_in(message: str, users_words: Collection[str]) -> list[str]:
    """The plan keys that a message quotes. A bare one that may be a column's name is left alone."""
    keys = (_key_of(match, users_words) for match in _QUOTED.finditer(message))
    return [key for key in keys if key]


def with_control_names(message: str, users_words: Collection[str], has_status: bool) -> str:
    names = CONTROL_NAMES if has_status else CONTROL_NAMES | {"event": "Event to count"}

    def reworded(match: re.Match[str]) -> str:
        key = _key_of(match, users_words)
        if key is None:
            return match[0]
        name = f"“{names[key]}”"
        if match["bracketed"]:
            return f"under {name}"
        return f"their {key} under {name}" if match["their"] else name

    text = _QUOTED.sub(reworded, message)
    return text.replace("“Levels, lowest first”, lowest first", "“Levels, lowest first”")


def _key_of(match: re.Match[str], users_words: Collection[str]) -> str | None:
    key = match["bracketed"] or match["bare"]
    is_users_own = match["bare"] and key in users_words
    return key if key in CONTROL_NAMES and not is_users_own else None

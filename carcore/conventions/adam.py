"""CDISC's analysis data model, ADaM."""

import re
from collections.abc import Collection, Iterable

STUDY = "STUDYID"
SUBJECT = "USUBJID"
PARAMETER = "PARAMCD"
VISIT = "AVISIT"
VALUE = "AVAL"
CHANGE = "CHG"
BASELINE = "BASE"
BASELINE_FLAG = "ABLFL"
TIME_POINT = "ATPT"
BASELINE_TYPE = "BASETYPE"
PERIOD = "APERIOD"
CENSORING = "CNSR"
EVENT = "0"  # the value of CNSR that is the event
DERIVATION = "DTYPE"
ANALYSIS_FLAG = "ANL01FL"
POPULATION_FLAGS = ("ITTFL", "FASFL")
FILTER_COLUMNS = (
    PARAMETER,
    VISIT,
    TIME_POINT,
    BASELINE_TYPE,
    ANALYSIS_FLAG,
    *POPULATION_FLAGS,
    "EFFFL",
    DERIVATION,
)

PARAMETER_COLUMNS = (VALUE, CHANGE, BASELINE, "AVALC", "PCHG", "BASEC")

_IMPUTED = ("LOCF", "WOCF", "BOCF", "BLOCF", "LOV")
_DERIVED = ("AVERAGE",)  # from the patient's own readings at that visit
_VALUES = (VALUE, "AVALC")
_CHANGES = (CHANGE, "PCHG")


def is_parameter_file(columns: Collection[str]) -> bool:
    return all(name in columns for name in (SUBJECT, PARAMETER, VALUE))


def is_total_score(code: str, name: str) -> bool:
    return re.search(r"(?i)tot$|\btotal\b", f"{name} {code}") is not None


def is_censoring_flag(column: str) -> bool:
    return CENSORING in column.upper()


def status_for(outcome: str | None, columns: Collection[str]) -> str | None:
    """The column that censors the outcome, in a file of times to events (ADTTE)."""
    return CENSORING if outcome == VALUE and CENSORING in columns else None


def derivation_column(columns: Iterable[str]) -> str | None:
    """The column that marks records as imputed or derived."""
    return next((name for name in columns if name.upper() == DERIVATION), None)


def is_imputed(derivation: str) -> bool:
    """Whether a value of DTYPE marks an outcome that was carried over from another visit."""
    return derivation.upper() in _IMPUTED


def is_observed(derivation: str) -> bool:
    """Whether a value of DTYPE marks an outcome that was worked out from real readings."""
    return derivation.upper() in _DERIVED


def is_actual_treatment(column: str) -> bool:
    """Whether the column holds the treatment that was received, not the one that was allocated."""
    return re.fullmatch(r"(?i)TRT(\d\d)?AN?|ACTARM(CD)?", column) is not None


def has_later_periods(columns: Iterable[str]) -> bool:
    return any(re.fullmatch(r"TRT0[2-9][PA]", name) for name in columns)


def serves_any_parameter(column: str) -> bool:
    """Whether a column's name says nothing of what was measured."""
    return column in _VALUES + _CHANGES


def outcome_name(column: str, label: str, parameter: str) -> str:
    """What to call one parameter's values in a column that has this label."""
    if column in _VALUES:
        return parameter
    if column in _CHANGES:
        return f"{label} in {parameter}"
    return f"{label} ({parameter})"


def in_subject_table(column: str) -> str:
    """What ADSL calls a column: TRTP is TRT01P there."""
    return re.sub(r"^TRT([PA]N?)$", r"TRT01\1", column)


def numeric_twins(column: str) -> tuple[str, str]:
    """The columns that may number this one's values, as AVISITN and VISITNUM do."""
    return f"{column}N", f"{column}NUM"


def text_twin(column: str) -> str:
    """The column that names this one's numbers, as TRTP does for TRTPN."""
    return re.sub("N(UM)?$", "", column)


def full_name_column(column: str) -> str:
    """The column that spells out this one's codes, as PARAM does for PARAMCD."""
    return re.sub("(?i)cd$", "", column)

"""From a ``Table`` and a ``Plan`` to a ``Trial``."""

from carcore.preparation.adam import adam_parameters, adam_plan, adam_visits
from carcore.preparation.arms import NOT_RANDOMIZED
from carcore.preparation.assembly import prepare
from carcore.preparation.baseline import joined_name
from carcore.preparation.covariates import Covariate, is_categorical
from carcore.preparation.endpoints import prepare_endpoint
from carcore.preparation.hints import imputed_rows
from carcore.preparation.names import BY_COLUMN_KEYS, LIST_KEYS, respell_columns
from carcore.preparation.patients import Patients
from carcore.preparation.records import (
    is_parameter_column,
    parameter_names,
    population_filters,
    suggest_parameter_column,
)
from carcore.preparation.selection import FilterStep, Selection
from carcore.preparation.strata import NOT_RECORDED, SMALL_STRATUM
from carcore.preparation.suggestions import (
    suggest_control,
    suggest_filters,
    suggest_outcome,
    suggest_outcome_type,
    suggest_strata,
    suggest_subject,
    suggest_treatment,
    suggest_visit_column,
)
from carcore.preparation.trial import LATER_CHOICES, Trial
from carcore.preparation.value_hints import likely_missing_codes
from carcore.preparation.visits import LongVisits, in_visit_order

__all__ = [
    "BY_COLUMN_KEYS",
    "LATER_CHOICES",
    "LIST_KEYS",
    "NOT_RANDOMIZED",
    "NOT_RECORDED",
    "SMALL_STRATUM",
    "Covariate",
    "FilterStep",
    "LongVisits",
    "Patients",
    "Selection",
    "Trial",
    "adam_parameters",
    "adam_plan",
    "adam_visits",
    "imputed_rows",
    "in_visit_order",
    "is_categorical",
    "is_parameter_column",
    "joined_name",
    "likely_missing_codes",
    "parameter_names",
    "population_filters",
    "prepare",
    "prepare_endpoint",
    "respell_columns",
    "suggest_control",
    "suggest_filters",
    "suggest_outcome",
    "suggest_outcome_type",
    "suggest_parameter_column",
    "suggest_strata",
    "suggest_subject",
    "suggest_treatment",
    "suggest_visit_column",
]

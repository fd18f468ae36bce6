"""From a ``Table`` and a ``Plan`` to a ``Trial``."""

from carcore.preparation.adam import (
    adam_choices,
    adam_parameters,
    adam_plan,
    adam_remarks,
    adam_visits,
    many_dropouts,
    unknown_derivations,
)
from carcore.preparation.assembly import prepare
from carcore.preparation.endpoints import prepare_endpoint
from carcore.preparation.hints.missing_codes import likely_missing_codes
from carcore.preparation.hints.plan_hints import imputed_rows
from carcore.preparation.names import respell_columns
from carcore.preparation.roles.clusters import RECRUITMENT
from carcore.preparation.roles.covariates import Covariate, is_categorical
from carcore.preparation.roles.strata import NOT_RECORDED, SMALL_STRATUM
from carcore.preparation.rows.baseline import joined_name
from carcore.preparation.rows.patients import Patients
from carcore.preparation.rows.records import (
    parameter_names,
    picks_a_record,
    population_filters,
    suggest_parameter_column,
)
from carcore.preparation.rows.schedule import in_visit_order
from carcore.preparation.rows.selection import FilterStep, Selection
from carcore.preparation.rows.visits import LongVisits
from carcore.preparation.suggestions import (
    column_that_numbers_rows,
    suggest_control,
    suggest_filters,
    suggest_outcome,
    suggest_outcome_type,
    suggest_strata,
    suggest_subject,
    suggest_treatment,
    suggest_visit_column,
)
from carcore.preparation.trial import Trial

__all__ = [
    "NOT_RECORDED",
    "RECRUITMENT",
    "SMALL_STRATUM",
    "Covariate",
    "FilterStep",
    "LongVisits",
    "Patients",
    "Selection",
    "Trial",
    "adam_choices",
    "adam_parameters",
    "adam_plan",
    "adam_remarks",
    "adam_visits",
    "column_that_numbers_rows",
    "imputed_rows",
    "in_visit_order",
    "is_categorical",
    "joined_name",
    "likely_missing_codes",
    "many_dropouts",
    "parameter_names",
    "picks_a_record",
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
    "unknown_derivations",
]

"""Tables for reading. Each keeps its full-precision data beside the rounded text."""

from carapp.wording.tables.results import (
    column_name,
    estimators,
    numbered_cautions,
    other_measures,
    panels,
    primary,
    visit_cautions,
)
from carapp.wording.tables.simulated import beside_published, simulation
from carapp.wording.tables.text_table import TextTable
from carapp.wording.tables.trial import (
    baseline,
    columns,
    flow,
    missing_covariates,
    observed,
    strata,
)

__all__ = [
    "TextTable",
    "baseline",
    "beside_published",
    "column_name",
    "columns",
    "estimators",
    "flow",
    "missing_covariates",
    "numbered_cautions",
    "observed",
    "other_measures",
    "panels",
    "primary",
    "simulation",
    "strata",
    "visit_cautions",
]

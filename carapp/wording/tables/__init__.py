"""Tables for reading. Each keeps its full-precision data beside the rounded text."""

from carapp.wording.tables.baseline_table import baseline, has_baseline
from carapp.wording.tables.by_arm import main_result, observed
from carapp.wording.tables.cautions import numbered_cautions, visit_cautions
from carapp.wording.tables.plan import plan_table
from carapp.wording.tables.results import (
    by_adjustment,
    column_name,
    distinct,
    effect_name,
    estimators,
    of_primary_measure,
    on_other_measures,
    other_measures,
    panels,
    primary,
)
from carapp.wording.tables.simulated import beside_published, simulation
from carapp.wording.tables.text_table import TextTable
from carapp.wording.tables.trial import (
    clusters,
    columns,
    flow,
    missing_covariates,
    strata,
)

__all__ = [
    "TextTable",
    "baseline",
    "beside_published",
    "by_adjustment",
    "clusters",
    "column_name",
    "columns",
    "distinct",
    "effect_name",
    "estimators",
    "flow",
    "has_baseline",
    "main_result",
    "missing_covariates",
    "numbered_cautions",
    "observed",
    "of_primary_measure",
    "on_other_measures",
    "other_measures",
    "panels",
    "plan_table",
    "primary",
    "simulation",
    "strata",
    "visit_cautions",
]

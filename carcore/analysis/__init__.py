"""From a ``Trial`` to ``Results``: the primary estimator, the estimates and their cautions."""

from carcore.analysis.cautions import is_unidentified, trial_cautions
from carcore.analysis.choices import check_choices, default_estimators, takes_variance
from carcore.analysis.comparison import on_own_scale
from carcore.analysis.design_checks import wasteful_crossing
from carcore.analysis.endpoints import analyze, analyze_endpoints, with_endpoints
from carcore.analysis.multiplicity import holm
from carcore.analysis.recommendation import recommend
from carcore.analysis.run import analyze_trial
from carcore.estimation.clusters.engine import CLUSTERS_FOR_INDICATORS
from carcore.estimation.primary_rule import PATIENTS_PER_TERM
from carcore.estimation.proportions import FEW_EVENTS

__all__ = [
    "CLUSTERS_FOR_INDICATORS",
    "FEW_EVENTS",
    "PATIENTS_PER_TERM",
    "analyze",
    "analyze_endpoints",
    "analyze_trial",
    "check_choices",
    "default_estimators",
    "holm",
    "is_unidentified",
    "on_own_scale",
    "recommend",
    "takes_variance",
    "trial_cautions",
    "wasteful_crossing",
    "with_endpoints",
]

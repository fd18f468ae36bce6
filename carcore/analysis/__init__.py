"""From a ``Trial`` to ``Results``: the primary estimator, the estimates and their cautions."""

from carcore.analysis.cautions import trial_cautions
from carcore.analysis.recommendation import pooling_threshold, recommend
from carcore.analysis.run import analyze, analyze_trial, check_choices

__all__ = [
    "analyze",
    "analyze_trial",
    "check_choices",
    "pooling_threshold",
    "recommend",
    "trial_cautions",
]

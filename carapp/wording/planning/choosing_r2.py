"""How to choose the R² of a sample size."""

from carcore.planning import Assumptions

AT_ZERO = (
    "R² starts at 0, so that no gain is promised that you have not supplied. Raise it only on the "
    "evidence of earlier data."
)
_FROM_DATA = (
    "Best, load an earlier trial or cohort of similar patients, and map the same outcome and "
    "covariates. R² is then worked out on patients whom the fit has not seen."
)
_BY_OUTCOME = {
    "continuous": (
        "With the outcome's own baseline as the covariate, R² is the square of its correlation "
        "with the outcome: 0.5 gives 0.25. If the SD is that of a change from baseline, much of "
        "that gain is in the SD already."
    ),
    "binary": (
        "R² is that of the 0/1 outcome itself, not a pseudo-R² or an area under a curve. It is "
        "small when the event is rare, even with good predictors."
    ),
    "ordinal": "R² is that of the patients' ranks on the scale.",
    "count": (
        "R² is a share of all the variance of the counts. Covariates can explain only the part "
        "that is overdispersion."
    ),
    "time_to_event": (
        "R² is that of the martingale residuals, not of a Cox model. It is usually far below that "
        "of a measurement, above all when few patients have an event."
    ),
}
_TAKE_LESS = (
    "A fit flatters its own data, and strict entry criteria leave less to explain, so take less "
    "than a published figure. Then check what the trial would lose if R² were lower still."
)


def advice(outcome_type: str) -> list[str]:
    kind = "continuous" if outcome_type == "repeated" else outcome_type
    return [AT_ZERO, _FROM_DATA, _BY_OUTCOME[kind], _TAKE_LESS]


def for_the_command(given: Assumptions) -> str:
    """A note for someone who has covariates and has stated no R²."""
    if given.r2 or not given.covariates:
        return ""
    return " ".join(
        [
            "R² is 0, so no gain from adjustment is counted on. Give --r2, or take it from an "
            "earlier trial with --data and --plan.",
            *advice(given.outcome_type)[2:],
        ]
    )

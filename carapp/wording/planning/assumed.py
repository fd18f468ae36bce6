"""The assumptions of a sample size, as the sentences of a protocol."""

import math

from carapp.elements.numbers import percent
from carcore.errors import counted
from carcore.planning import Assumptions, analysis_of, power_at

_CALCULATIONS = {
    "continuous": "the noncentral t distribution",
    "repeated": "the noncentral t distribution, with the mixed model's variance under this dropout",
    "binary": "the normal approximation to the risk difference",
    "ordinal": "the large-sample distribution of the test of the win odds",
    "count": "the normal approximation to the log of the rate ratio",
}
_VARIANCES = {
    "ordinal": "the variance of the outcome's ranks",
    "time_to_event": "the log-rank score's variance",
}


def aim(given: Assumptions) -> str:
    """What the trial is to show, as in "90% power ..."."""
    measure, truth = _truth(given)
    if given.margin is None:
        article = "" if given.odds_ratio else "a "
        return f"to detect {article}{measure} of {truth}"
    margin = _points(given.margin) if given.control_risk else plain(given.margin)
    if given.benefit and not given.hazard_ratio:
        margin += f" ({given.benefit} is better)"
    verb = "are" if given.odds_ratio else "is"
    return (
        f"to show non-inferiority with a margin of {margin}, if the true {measure} {verb} {truth}"
    )


def _truth(given: Assumptions) -> tuple[str, str]:
    """The measure that is tested, and its true value."""
    if given.hazard_ratio:
        return "marginal hazard ratio", plain(given.hazard_ratio)
    if given.rate_ratio:
        return "rate ratio", plain(given.rate_ratio)
    if given.odds_ratio:
        return "win odds", f"{given.true_ratio:.3g}"
    if given.control_risk:
        return "risk difference", _points(given.effect or 0)
    at = " at the last visit" if given.dropout_by_visit else ""
    return f"difference in means{at}", plain(given.effect or 0)


def test(given: Assumptions) -> str:
    if given.margin is None:
        return f"a two-sided test at the {_level(given.comparison_alpha)} level"
    return f"a one-sided test at the {_level(given.comparison_alpha / 2)} level"


def several_arms(given: Assumptions) -> str:
    if given.treated_arms == 1:
        return ""
    lead = "That is the power of each comparison with control"
    if given.multiplicity == "none":
        return f"{lead}. No allowance is made for there being {given.treated_arms}."
    overall = given.alpha if given.margin is None else given.alpha / 2
    return (
        f"{lead}, at the strictest level of Holm's procedure, which keeps the chance of any false "
        f"claim within {stated(overall)}."
    )


def outcome(given: Assumptions) -> str:
    if given.sd:
        at = " at the last visit" if given.dropout_by_visit else ""
        return (
            f"This assumes a standard deviation of {plain(given.sd)}{at}, within arms and any "
            "strata."
        )
    if given.control_risk:
        return (
            f"This assumes risks of {stated(given.control_risk + (given.effect or 0))} with "
            f"treatment and {stated(given.control_risk)} with control."
        )
    if given.control_shares:
        return (
            f"This assumes that {_shares(given.control_shares)} of control patients are at the "
            "levels from lowest to highest, and that treatment multiplies the odds of a higher "
            f"level by {plain(given.odds_ratio or 1)} at every cut."
        )
    if given.control_rate:
        return _counts(given)
    return _times(given)


def _counts(given: Assumptions) -> str:
    per = "patient and unit of time"
    if given.time_unit:
        per = f"patient-{given.time_unit.removesuffix('s')}"
    spread = "Poisson counts, with no overdispersion"
    if given.dispersion:
        spread = f"a dispersion k of {plain(given.dispersion)} (a mean m has variance m + k m²)"
    return (
        f"This assumes a control rate of {plain(given.control_rate or 0)} per {per}, follow-up of "
        f"{_time(given, given.follow_up)} for each patient, and {spread}."
    )


def _times(given: Assumptions) -> str:
    if given.event_share:
        return (
            f"This assumes that {stated(given.event_share)} of those analysed have an event, with "
            "exponential times and the same follow-up for all."
        )
    control = f"a median of {_time(given, given.control_median)}"
    if given.control_survival:
        control = (
            f"{stated(given.control_survival)} free of the event at "
            f"{_time(given, given.survival_at)}"
        )
    follow_up = _time(given, given.follow_up)
    if not given.accrual:
        timing = f"Each patient is to be followed for {follow_up}."
    else:
        later = f"{follow_up} after the last has entered" if given.follow_up else "when that ends"
        accrual = _time(given, given.accrual)
        timing = f"Patients enter evenly over {accrual}, and the analysis is {later}."
    return f"This assumes exponential times, with {control} under control. {timing}"


def losses(given: Assumptions) -> list[str]:
    """Who is expected to leave, and what becomes of them."""
    if given.dropout_by_visit:
        return _visits(given, given.dropout_by_visit)
    sentences = []
    if given.loss:
        sentences.append(
            f"It allows for loss to follow-up at a constant hazard, {stated(given.loss)} by "
            f"{_time(given, given.loss_by)}, with patients analysed until they are lost."
        )
    elif given.follow_up is not None and not given.dropout:
        sentences.append("It assumes no loss to follow-up.")
    if given.dropout:
        sentences.append(
            f"It allows for {stated(given.dropout)} of patients to be lost to the analysis at "
            "random."
        )
    return sentences or ["It assumes that every patient can be analysed."]


def _visits(given: Assumptions, left: tuple[float, ...]) -> list[str]:
    dropout = "It assumes that nobody leaves."
    if any(left):
        dropout = f"It allows for {_shares(left)} of patients to have left by them, at random."
    model = f"A mixed model for repeated measures will use all {len(left)} visits."
    if not given.correlation:
        return [model, dropout, "No gain is assumed from a correlation between visits."]
    pair = "any two visits" if given.correlation_pattern == "constant" else "neighbouring visits"
    correlation = f"The correlation between {pair} is taken as {plain(given.correlation)}"
    if given.covariates:
        correlation += " given the covariates"
    if given.correlation_pattern == "decaying":
        correlation += ", and as its powers for visits further apart"
    return [model, dropout, f"{correlation}."]


def clusters(given: Assumptions) -> str:
    if not given.cluster_size:
        return ""
    sizes = f"{plain(given.cluster_size)} patients each"
    if given.cluster_cv:
        sizes = (
            f"{plain(given.cluster_size)} patients on average (coefficient of variation "
            f"{plain(given.cluster_cv)})"
        )
    after = " after adjustment" if given.r2 else ""
    unit = "cluster" if given.average_over == "clusters" else "patient"
    return (
        f"Clusters of {sizes} and an intracluster correlation of {plain(given.icc or 0)}{after} "
        f"give a design effect of {analysis_of(given, 'adjusted').design_effect:.2f}, with every "
        f"{unit} counting equally."
    )


def adjustment(given: Assumptions, n: int) -> list[str]:
    if not given.covariates:
        return ["The analysis will not adjust for covariates."]
    lead = f"The analysis will adjust for {counted(given.covariates, 'baseline covariate term')}"
    if not given.r2:
        sentences = [f"{lead}."]
        if given.with_gaps:
            kept = "Those patients will be kept by the missing indicator method."
            sentences += [_gaps(given), kept]
        return [*sentences, "No gain from adjustment is assumed."]

    variance = _VARIANCES.get(given.outcome_type, "the outcome's variance")
    sentences = [f"{lead}, assumed to explain {stated(given.r2)} of {variance} within arms."]
    if given.with_gaps:
        sentences.append(_gaps(given))
        left = math.floor(round(1000 * given.r2_with_indicators, 6)) / 1000  # never above R²
        sentences.append(
            "Those patients will be kept by the missing indicator method, which leaves "
            f"{stated(left)} explained."
        )
    without = "Without adjustment"
    if given.cluster_size:
        without += ", and with the same intracluster correlation,"
    unadjusted_power = float(power_at(given, n, "unadjusted"))
    sentences.append(f"{without} the power would be {percent(unadjusted_power, 1)}.")
    return sentences


def _gaps(given: Assumptions) -> str:
    incomplete = given.with_gaps
    if incomplete == 1:
        which = "It is" if given.covariates == 1 else "One of them is"
    else:
        which = "Each is" if incomplete == given.covariates else f"Of them, {incomplete} are each"
    text = (
        f"{which} assumed to be missing completely at random for {stated(given.missing)} of "
        "patients"
    )
    if incomplete < given.covariates and given.r2:
        text += f"; those without gaps explain {stated(round(given.r2_without_gaps, 3))} alone"
    return f"{text}."


def calculation(given: Assumptions) -> str:
    """The method, as in "The calculation used ..."."""
    if given.cluster_size:
        method = "the noncentral t distribution, with the clusters' degrees of freedom"
    elif given.hazard_ratio:
        statistic = "the log-rank test" if given.margin is None else "the hazard ratio's Wald test"
        method = f"the large-sample distribution of {statistic} under proportional hazards"
    else:
        method = _CALCULATIONS[given.outcome_type]
    return f"{method}, allowing for the estimation of slopes" if given.covariates else method


def plain(value: float) -> str:
    return f"{value:z,.6g}".replace("-", "−")


def stated(share: float) -> str:
    """A share as the percentage that the user typed, which ``percent`` would round."""
    return f"{100 * share:.6g}%"


def _level(alpha: float) -> str:
    return f"{100 * alpha:.4g}%"


def _points(difference: float) -> str:
    text = plain(100 * difference)
    unit = "percentage point" if text.lstrip("−") == "1" else "percentage points"
    return f"{text} {unit}"


def _shares(shares: tuple[float, ...]) -> str:
    *others, last = map(stated, shares)
    return f"{', '.join(others)} and {last}"


def _time(given: Assumptions, amount: float | None) -> str:
    unit = given.time_unit or "time units"
    return f"{plain(amount or 0)} {unit.removesuffix('s') if amount == 1 else unit}"

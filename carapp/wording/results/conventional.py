"""The conventional analyses beside the primary one, as a table and in words."""

import math
from typing import Any

from carapp.elements.names import arm_heading, arm_name, shown_arms, shown_primaries
from carapp.elements.numbers import ABSENT, Scale, level_text, p_clause, p_value
from carapp.outcomes import scale_of
from carapp.wording.prose import joined
from carapp.wording.results.adjustment import covariates_used, is_adjusted
from carapp.wording.tables import TextTable, effect_name
from carcore import Results, diagnostics
from carcore.catalog import BY_VISIT, MEASURES
from carcore.errors import listed

MODELS = {
    "least_squares": "Least squares",
    "logistic": "Logistic regression",
    "proportional_odds": "Proportional odds",
    "negative_binomial": "Negative binomial",
    "cox": "Cox regression",
}
_IN_METHODS = {
    "least_squares": "a least-squares regression",
    "logistic": "a logistic regression",
    "proportional_odds": "a proportional-odds regression",
    "negative_binomial": "a negative binomial regression",
    "cox": "a Cox regression",
}
_WHY_IT_DIFFERS = {
    "least_squares": (
        "Least squares assumes that the model is right and that all patients share one variance, "
        "which the primary's robust interval does not."
    ),
    "logistic": (
        "The logistic odds ratio is conditional: it compares patients who are alike in what is "
        "adjusted for, and so usually lies further from 1 than a marginal one, which compares "
        "whole arms."
    ),
    "proportional_odds": (
        "The proportional odds ratio, of a higher level, is conditional on anything adjusted for "
        "and assumed the same at every cut of the scale, so it usually lies further from 1 than "
        "the marginal win odds, which compare whole arms."
    ),
    "negative_binomial": (
        "The negative binomial ratio is conditional on anything adjusted for and weights patients "
        "more evenly, whereas our marginal one compares the arms' total events over their total "
        "exposure."
    ),
    "cox": (
        "The Cox hazard ratio is conditional: it compares patients who are alike in the "
        "covariates, and so usually lies further from 1 than a marginal one, which compares "
        "whole arms."
    ),
}
_RATIO = Scale(digits=2, null=1)

Row = dict[Any, Any]


def table(results: Results) -> TextTable:
    """For each arm, the primary result and then the conventional ones."""
    trial = results.trial
    models = diagnostics.conventional_model(results)
    by_arm = models.set_index("arm").to_dict("index")
    score_intervals = {}
    if trial.outcome.kind == "binary":
        score_intervals = diagnostics.miettinen_nurminen(results).set_index("arm").to_dict("index")

    rows: list[list[str]] = []
    headings = []
    for primary in shown_primaries(results):
        if len(trial.arms) > 2:
            headings.append(len(rows))
            rows.append([arm_heading(trial, primary.arm), "", "", "", ""])
        rows.append(_row(results, "Primary analysis", primary.measure, vars(primary)))
        model = by_arm[primary.arm]
        rows.append(_row(results, MODELS[model["model"]], model["measure"], model))
        if score := score_intervals.get(primary.arm):
            rows.append(_row(results, "Miettinen–Nurminen", "difference", score))
    estimate = f"Estimate ({level_text(results.plan.level)} CI)"
    return TextTable(
        "Conventional model",
        ["Analysis", "Measure", "Patients", estimate, "p"],
        rows,
        models,
        text_columns=2,
        caption="The primary result beside the conventional analysis",
        note=_note(results, models.to_dict("records")),
        headings=headings,
        indented=[index for index in range(len(rows)) if headings and index not in headings],
    )


def _row(results: Results, analysis: str, measure: str, numbers: Row) -> list[str]:
    if measure in results.trial.outcome.measures:
        scale, name = scale_of(results, measure), effect_name(results, measure)
    else:
        scale, name = _RATIO, MEASURES[measure].name
    return [
        analysis,
        name,
        f"{numbers['n']:,}" if numbers["n"] else ABSENT,
        scale.interval(numbers["estimate"], numbers["ci_low"], numbers["ci_high"]),
        p_value(numbers["p_value"]),
    ]


def _note(results: Results, models: list[Row]) -> str:
    trial = results.trial
    model = models[0]["model"]
    terms = "the primary's strata" if trial.is_stratified else "no other terms"
    if covariates_used(results):
        and_strata = " and strata" if trial.is_stratified else ""
        terms = f"the primary's covariates{and_strata}, common slopes"
    sentences = [f"{MODELS[model]}: all arms in one fit, with {terms} and model-based errors."]
    if model == "cox":
        sentences.append("Ties are handled by Efron's method.")
    if trial.plan.competing:
        sentences.append("It censors competing events, so its hazard ratio is cause-specific.")
    if results.primary_estimator in BY_VISIT:
        sentences.append("It uses only the patients with the main outcome.")
    if trial.flow.weighted_for.any():
        sentences.append("It does not weight for missing outcomes.")
    for note in dict.fromkeys(row["notes"] for row in models if row["notes"]):
        arms = [arm_name(trial, row["arm"]) for row in models if row["notes"] == note]
        sentences.append(note if len(arms) == len(models) else f"For {listed(arms)}: {note}")
    if trial.outcome.kind == "binary":
        how = "with Mantel–Haenszel weights for the strata" if trial.is_stratified else "crude"
        sentences.append(f"Miettinen–Nurminen: the score interval, {how} and without covariates.")
    sentences.append("No p-value here allows for other tests.")
    return joined(sentences)


def why_it_differs(results: Results) -> str:
    """One sentence on why the conventional estimate need not equal the primary one."""
    models = diagnostics.conventional_model(results)
    model = models.model.iloc[0]
    if models.estimate.isna().all():
        return ""
    if model == "logistic" and not is_adjusted(results):
        return ""
    if model == "cox" and not covariates_used(results):
        return ""
    uses_dropouts = results.trial.visit or results.trial.imputes
    if model == "least_squares" and (uses_dropouts or results.plan.variance != "robust"):
        return ""
    return _WHY_IT_DIFFERS[model]


def proportional_hazards(results: Results) -> str:
    """The test of proportional hazards for each arm, if the outcome is a time to an event."""
    trial = results.trial
    if trial.outcome.kind != "time_to_event":
        return ""
    tests = diagnostics.proportional_hazards_test(results).set_index("arm").to_dict("index")
    parts = []
    for arm in shown_arms(trial)[1:]:
        p = tests[arm]["p_value"]
        result = "no result" if math.isnan(p) else p_clause(p)
        parts.append(f"{result} for {arm_name(trial, arm)}" if len(tests) > 1 else result)
    reasons = dict.fromkeys(test["notes"] for test in tests.values() if test["notes"])
    return joined(
        [
            "In the Cox model, Grambsch and Therneau's test of proportional hazards gives "
            f"{listed(parts)}.",
            *(reasons or ["A small p would suggest that the hazard ratio changes over time."]),
        ]
    )


def method(results: Results) -> str:
    """A sentence for the methods on the conventional model, if it gave a result."""
    models = diagnostics.conventional_model(results)
    if models.estimate.isna().all():
        return ""
    name = _IN_METHODS[models.model.iloc[0]]
    return f"For comparison, {name} was fitted to all arms at once, with model-based errors."

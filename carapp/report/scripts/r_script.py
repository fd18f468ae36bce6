"""A base-R script that recomputes the primary result with ``lm``, sharing no code with ours.

This module chooses what is checked and compares it with our numbers. ``r_analysis`` writes the fit.
"""

import json
import math
import textwrap
from dataclasses import dataclass, replace

from carapp.outcomes import view_of
from carapp.report.exports import ANALYSIS_DATA_FILE
from carapp.report.scripts.r_analysis import analysis_code, joined, piece, runs_the_jackknife
from carapp.wording.results.learned import R_CAVEAT
from carcore import Estimate, Results, diagnostics
from carcore.analysis import analyze_trial, is_unidentified
from carcore.catalog import CMI, ESTIMATORS, LEARNED, MMRM, Estimator
from carcore.preparation import Trial

# Columns of the R matrix ``result``.
_CI_LOW = 3
_CI_HIGH = 4


@dataclass(frozen=True)
class _Check:
    """The analysis that R redoes: the primary, or else the nearest one that it can."""

    results: Results
    estimator: Estimator
    caveats: list[str]  # lines on how it falls short of the primary


def r_script(results: Results, data_file: str = ANALYSIS_DATA_FILE) -> str:
    """Return a script that reads ``data_file`` and prints how far its result is from ours.

    User text appears only in comments, as JSON strings, which cannot end a line.
    """
    if not any(primary.available for primary in results.primaries):
        return _nothing_to_check(results)
    check = _what_r_can_check(results)
    return joined(
        [
            _header(results.trial, check),
            piece("data", FILE=data_file),
            f"level <- {results.plan.level!r}",
            analysis_code(check.results, check.estimator),
            _comparison(check.results),
            _margin(check.results, check.estimator),
            _subgroups(check.results, check.estimator, data_file),
        ]
    )


def _nothing_to_check(results: Results) -> str:
    """Return a script that says why there is no estimate, and stops."""
    reasons = dict.fromkeys(primary.notes[0] for primary in results.primaries)
    return joined(
        [
            f"# CAR Adjust has no estimate by {results.primary_estimator}, for this reason:",
            *(f"# {json.dumps(reason)}" for reason in reasons),
            'stop("CAR Adjust has no estimate for this analysis, so there is nothing to check. ",',
            '     "The reason is at the top of this script.", call. = FALSE)',
        ]
    )


def _what_r_can_check(results: Results) -> _Check:
    trial = results.trial
    estimator = ESTIMATORS[results.primary_estimator]
    if estimator.id in ("adaptive_mim", *LEARNED) or estimator.missing == "mpm":
        caveats = [
            f"The primary estimator, {estimator.id}, is not one regression, so this script "
            "CANNOT check",
            "its estimate, SE or interval. It checks the data and the regressors that go "
            "into it, by",
            "recomputing fisher_mim from them.",
        ]
        if estimator.id in LEARNED:
            caveats.append(R_CAVEAT)
        by_ancova = replace(trial.plan, primary="fisher_mim")
        return _Check(analyze_trial(trial.under(by_ancova)), ESTIMATORS["fisher_mim"], caveats)
    if estimator.id in MMRM:
        caveats = [
            "It needs the nlme package, and checks the estimate and the model-based SE, to about",
            "1e-4 of the SE. It CANNOT check the CR2 standard error or the degrees of freedom.",
        ]
        if trial.plan.variance == "kenward_roger":
            caveats.append("Nor can it check Kenward-Roger's adjustment, which nlme lacks.")
        if "," in results.primary.covariance:
            caveats.append("EXPECT A DIFFERENCE: it gives every arm control's kind of covariance.")
        model_based = replace(trial.plan, variance="model", missing_outcome="drop")
        return _Check(analyze_trial(replace(trial, plan=model_based)), estimator, caveats)
    if estimator.id in CMI:
        return _Check(results, estimator, _imputation_caveats(trial))
    return _Check(results, estimator, caveats=[])


def _imputation_caveats(trial: Trial) -> list[str]:
    caveats = ["It needs the nlme package. It takes each patient's event and strategy as given."]
    if not runs_the_jackknife(trial):
        caveats += [
            "It checks the estimate, to about 1e-4 of the SE, and does NOT check subgroups. It",
            "checks the SE only if you set jackknife <- TRUE below: that fits a model per patient.",
        ]
    return caveats


def _header(trial: Trial, check: _Check) -> str:
    """Return the opening comment: what is checked, and what the data's columns stand for."""
    estimator = check.estimator
    lines = [
        f"Recomputes {estimator.id} ({estimator.label}) in R.",
        "It starts from the analysis data set, so it does not check how the file was read "
        "and filtered.",
        *check.caveats,
    ]
    if not all(primary.available for primary in check.results.primaries):
        lines.append(
            "CAR Adjust has no estimate for some arm. R may stop, or give one that means nothing."
        )
    if is_unidentified(trial, estimator.id):
        lines += [
            "EXPECT A DIFFERENCE: this fit predicts along a direction that the data do not "
            "identify.",
            "lm sets such a slope to zero; CAR Adjust takes the slopes of least norm.",
        ]
    lines.append("")
    lines += [f"{code}: {json.dumps(name)}" for code, name in _names_by_code(trial).items()]
    return "".join(f"# {line}".rstrip() + "\n" for line in lines)


def _names_by_code(trial: Trial) -> dict[str, str]:
    """Return the user's name for each column and arm of the analysis data set."""
    names = {"y": view_of(trial).source}
    if trial.measure == "geometric_mean_ratio":
        names["y"] += ", as a logarithm"
    if trial.plan.cluster:
        names["cluster"] = str(trial.plan.cluster)
    for number, arm in enumerate(trial.arms):
        names[f"arm {number}"] = arm
    for number, covariate in enumerate(trial.covariates, 1):
        names[f"x{number}"] = covariate.name
    if trial.plan.is_additive:
        for number, factor in enumerate(trial.plan.strata, 1):
            names[f"f{number}"] = factor
    return names


def _comparison(results: Results) -> str:
    """Return code that sets R's ``result`` beside ours, row by row."""
    rows = []
    for arm in results.trial.arms[1:]:
        for estimate in results.main:
            is_same_fit = estimate.estimator == results.primary_estimator and estimate.arm == arm
            gives_every_measure = estimate.estimator.startswith("logistic")
            if is_same_fit and (estimate.primary or gives_every_measure):
                rows.append(_reported_row(estimate))
    code = piece("compare", REPORTED=",\n".join(rows))
    if results.measure == "rate_difference" and view_of(results.trial).factor != 1:
        code += f'cat("The report multiplies rates by {view_of(results.trial).factor:g}.\\n")\n'
    return code


def _reported_row(estimate: Estimate) -> str:
    values = (estimate.estimate, estimate.se, estimate.ci_low, estimate.ci_high)
    numbers = ", ".join("NA" if math.isnan(value) else repr(value) for value in values)
    return f"  c({numbers})"


def _primary_rows(results: Results, estimator: Estimator) -> str:
    """Return an expression for the primary measure's rows. A logistic fit gives three measures."""
    if estimator.regression != "logistic":
        return "result"
    return f'result[rownames(result) == "{results.measure}", , drop = FALSE]'


def _margin(results: Results, estimator: Estimator) -> str:
    """Return code that says whether each interval clears the margin, if the plan has one."""
    if not results.plan.margin:
        return ""
    trial = results.trial
    rows = _primary_rows(results, estimator)
    if trial.better_side(results.measure) > 0:
        clears = f"{rows}[, {_CI_LOW}] > {trial.boundary!r}"
    else:
        clears = f"{rows}[, {_CI_HIGH}] < {trial.boundary!r}"
    code = f'cat("The interval clears the non-inferiority margin, by arm:", {clears}, "\\n")'
    if any(diagnostics.has_few_events(results, arm) for arm in trial.arms[1:]):
        code += '\ncat("With few events, the verdict rests on the score interval instead.\\n")'
    return code


def _subgroups(results: Results, estimator: Estimator, data_file: str) -> str:
    """Return code that refits each level of each subgroup, if any has an estimate."""
    rows = _reported_levels(results)
    if not rows or (estimator.id in CMI and not runs_the_jackknife(results.trial)):
        return ""
    common_slopes = replace(estimator, specific=False)
    return piece(
        "subgroups",
        ANALYSIS=textwrap.indent(analysis_code(results, common_slopes).strip(), "  "),
        PRIMARY=_primary_rows(results, common_slopes),
        REPORTED="\n".join(rows),
        FILE=data_file,
    )


def _reported_levels(results: Results) -> list[str]:
    """Return a row of R for each level: its subgroup, arm and number, and our estimate and SE."""
    effects = diagnostics.effects_by_subgroup(results)
    columns = [subgroup.column for subgroup in results.plan.subgroups]
    rows = []
    for (column, arm), levels in effects.groupby(["subgroup", "arm"], sort=False):
        subgroup_number = columns.index(str(column)) + 1
        arm_number = results.trial.arms.index(str(arm))
        for level_number, level in enumerate(levels.to_dict("records"), 1):
            if math.isnan(level["estimate"]):
                continue
            place = f"{subgroup_number}, {arm_number}, {level_number}"
            # An @ is escaped, so that no name can be taken for a blank.
            names = json.dumps([column, level["level"]]).replace("@", "\\u0040")
            rows.append(f"  c({place}, {level['estimate']!r}, {level['se']!r}),  # {names}")
    return rows

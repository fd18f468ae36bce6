"""A base-R script that recomputes the primary result with ``lm``, sharing no code with ours."""

import json
import math
import re
import textwrap
from dataclasses import replace
from importlib.resources import files

from carapp.outcomes import view_of
from carapp.report.exports import ANALYSIS_DATA_FILE
from carapp.wording.results.learned import R_CAVEAT
from carcore import Results, diagnostics
from carcore.analysis import analyze_trial, is_unidentified
from carcore.catalog import ESTIMATORS, LEARNED, MEASURES, Estimator
from carcore.outcomes import Repeated
from carcore.preparation import Covariate, Trial

_TERMS = {
    ("fisher", False): ("cbind(S, A[, -1, drop = FALSE])", "U"),
    ("fisher", True): ("cross(S, A)", "cross(S, U)"),
    ("lin", False): ("cross(S, A)", "cross(A, U)"),
    ("lin", True): ("cross(S, A)", "cross(cross(S, A), U)"),
    ("tom", False): ("cross(S, A)", "U"),
    ("tom", True): ("cross(S, A)", "cross(S, U)"),
}
_DERIVED = {
    **dict.fromkeys(("win_odds", "win_probability"), "win"),
    **dict.fromkeys(("rmst_difference", "survival_difference"), "pseudo"),
    "rate_ratio": "log_rate",
}


def r_script(results: Results, data_file: str = ANALYSIS_DATA_FILE) -> str:
    """User text appears only in comments, as JSON strings, which cannot end a line."""
    trial, estimator, caveats = results.trial, ESTIMATORS[results.primary_estimator], []
    if estimator.id in ("adaptive_mim", *LEARNED) or estimator.missing == "mpm":
        caveats = [
            (
                f"The primary estimator, {estimator.id}, is not one regression, so this script "
                "CANNOT check"
            ),
            (
                "its estimate, SE or interval. It checks the data and the regressors that go "
                "into it, by"
            ),
            "recomputing fisher_mim from them.",
        ] + [R_CAVEAT] * (estimator.id in LEARNED)
        estimator = ESTIMATORS["fisher_mim"]
        results = analyze_trial(trial.under(replace(trial.plan, primary=estimator.id)))
    if estimator.regression == "mmrm":
        caveats = [
            "It needs the nlme package, and checks the estimate and the model-based SE, to about",
            "1e-4 of the SE. It CANNOT check the CR2 standard error or the degrees of freedom.",
        ]
        model_based = replace(trial.plan, variance="model", missing_outcome="drop")
        results = analyze_trial(replace(trial, plan=model_based))
    if not results.primary.available:
        caveats = [*caveats, "CAR Adjust has no result for this analysis, so R may stop too."]
    parts = [
        _header(trial, estimator, caveats + _unidentified(trial, estimator)),
        _piece("data").replace("@FILE@", data_file),
        f"level <- {trial.plan.level!r}",
        _analysis(results, estimator),
        _comparison(results),
        _margin(results, estimator),
        _subgroups(results, replace(estimator, specific=False)).replace("@FILE@", data_file),
    ]
    return _joined(parts)


def _joined(parts: list[str]) -> str:
    return "\n".join(part.rstrip("\n") for part in parts if part) + "\n"


def _analysis(results: Results, estimator: Estimator) -> str:
    """From the data ``d`` to ``result``."""
    trial = results.trial
    weighted = estimator.regression != "mmrm" and trial.engine.fitter.batch.weight is not None
    intercepts, slopes = _TERMS[
        estimator.regression if estimator.is_linear else "fisher", estimator.specific
    ]
    parts = [
        _piece("weights").replace("@U@", _regressors(trial, "mim"))
        if weighted
        else "d$weight <- 1",
        "d <- d[!is.na(d$y), ]" * (bool(trial.visit) and estimator.is_linear and not weighted),
        "d <- d[complete.cases(d[startsWith(names(d), 'x')]), ]"
        * (estimator.missing == "cc" and bool(trial.covariates)),
        _piece("design")
        .replace("@U@", _regressors(trial, estimator.missing))
        .replace("@INTERCEPTS@", intercepts)
        .replace("@SLOPES@", slopes)
        .replace("@SHARES@", _shares(trial)),
        _fit(results, estimator),
    ]
    return _joined(parts)


def _primary_rows(results: Results, estimator: Estimator) -> str:
    """The logistic piece gives three measures for each arm."""
    if estimator.regression != "logistic":
        return "result"
    return f'result[rownames(result) == "{results.measure}", , drop = FALSE]'


def _margin(results: Results, estimator: Estimator) -> str:
    if not results.plan.margin:
        return ""
    trial = results.trial
    end, sign = (3, ">") if trial.better_side(results.measure) > 0 else (4, "<")
    clears = f"{_primary_rows(results, estimator)}[, {end}] {sign} {trial.boundary!r}"
    return f'cat("The interval clears the non-inferiority margin, by arm:", {clears}, "\\n")'


def _subgroups(results: Results, estimator: Estimator) -> str:
    table, columns = (
        diagnostics.effects_by_subgroup(results),
        [s.column for s in results.plan.subgroups],
    )
    rows = []
    for (column, arm), own in table.groupby(["subgroup", "arm"], sort=False):
        place = f"{columns.index(str(column)) + 1}, {results.trial.arms.index(str(arm))}"
        rows += [
            f"  c({place}, {number}, {row['estimate']!r}, {row['se']!r}),  # "
            + json.dumps([column, row["level"]]).replace("@", "\\u0040")
            for number, row in enumerate(own.to_dict("records"), 1)
            if not math.isnan(row["estimate"])
        ]
    if not rows:
        return ""
    return (
        _piece("subgroups")
        .replace("@ANALYSIS@", textwrap.indent(_analysis(results, estimator).strip(), "  "))
        .replace("@PRIMARY@", _primary_rows(results, estimator))
        .replace("@REPORTED@", "\n".join(rows))
    )


def _piece(name: str) -> str:
    return (files("carapp.report.scripts") / "r" / f"{name}.R").read_text()


def _header(trial: Trial, estimator: Estimator, caveats: list[str]) -> str:
    names = {
        "y": view_of(trial).source + ", as a logarithm" * (trial.measure == "geometric_mean_ratio")
    }
    names |= {f"arm {index}": arm for index, arm in enumerate(trial.arms)}
    names |= {f"x{index}": each.name for index, each in enumerate(trial.covariates, 1)}
    names |= {
        f"f{i}": name for i, name in enumerate(trial.plan.strata, 1) if trial.plan.is_additive
    }
    lines = [
        f"Recomputes {estimator.id} ({estimator.label}) in R.",
        (
            "It starts from the analysis data set, so it does not check how the file was read "
            "and filtered."
        ),
        *caveats,
        "",
        *(f"{code}: {json.dumps(name)}" for code, name in names.items()),
    ]
    return "".join(f"# {line}".rstrip() + "\n" for line in lines)


def _unidentified(trial: Trial, estimator: Estimator) -> list[str]:
    if not is_unidentified(trial, estimator.id):
        return []
    return [
        "EXPECT A DIFFERENCE: this fit predicts along a direction that the data do not identify.",
        "lm sets such a slope to zero; CAR Adjust takes the slopes of least norm.",
    ]


def _regressors(trial: Trial, missing: str) -> str:
    def filled(column: str, covariate: Covariate) -> str:
        if covariate.levels:
            return f"dummies({column})"
        rule = covariate.fill
        value = f"{rule}({column}, na.rm = TRUE)" if isinstance(rule, str) else repr(rule)
        return f"fill({column}, {value})" if covariate.missing.any() else column

    named = [(f"d$x{index}", each) for index, each in enumerate(trial.covariates, 1)] * (
        missing != "none"
    )
    columns = [
        filled(column, each)
        for column, each in named
        if missing != "ccov" or not each.missing.any()
    ]
    columns += [
        f"is.na({column})" for column, each in named if missing == "mim" and each.missing.any()
    ]
    if trial.plan.is_additive:
        columns += [f"indicators(d$f{index + 1})" for index in range(len(trial.plan.strata))]
    return "standardise(" + ",".join(f"\n  {column}" for column in columns) + ")"


def _shares(trial: Trial) -> str:
    if trial.batch.allocation is None:
        return "as.vector(table(d$arm[seen])) / sum(seen)"
    return f"c({', '.join(map(repr, trial.batch.allocation.tolist()))})"


def _fit(results: Results, estimator: Estimator) -> str:
    if estimator.regression == "logistic":
        return _piece("logistic")
    trial, measure, plan = results.trial, results.measure, results.plan
    is_win = measure.startswith("win_")
    to_logit = "  se <- se / (estimate * (1 - estimate))\n  estimate <- qlogis(estimate)\n"
    back = {"identity": "identity", "log": "exp", "logit": "plogis"}[MEASURES[measure].scale]
    rule = "robust" if plan.horizon or plan.variance == "model" else plan.variance
    if estimator.is_linear:
        derive = _piece(_DERIVED[measure]) if measure in _DERIVED else ""
        body = derive + _linear(estimator, rule).replace(
            "@DERIVE@", "  d$y <- derive(arm)\n" * bool(derive)
        )
    else:
        body = _piece(estimator.regression)
    blanks = {
        "BEFORE": to_logit * is_win,
        "BACK": back,
        "SE": "se * ends[1] * (1 - ends[1])" if back == "plogis" else "se",
        "HORIZON": repr(plan.horizon),
        "W": "area" if measure == "rmst_difference" else "rep(tail(S, 1), length(S))",
        "IS_RATIO": str(back == "exp").upper(),
        "VISITS": ", ".join(map(repr, outcome.weights(trial.visit).tolist()))
        if isinstance(outcome := trial.outcome, Repeated)
        else "",
        "DF": ", ".join(repr(each.df).replace("nan", "NA") for each in results.primaries),
        "ROBUST": str(plan.variance == "robust").upper(),
    }
    return re.sub("@([A-Z_]+)@", lambda blank: blanks[blank[1]], _piece("finish") + body)


def _linear(estimator: Estimator, rule: str) -> str:
    weights = "d$weight" + " * (d$arm %in% c(0, arm)) / share[d$arm + 1]^2" * (
        estimator.regression == "tom"
    )
    if rule == "robust":
        variance = _piece("robust")
    elif estimator.regression == "fisher":
        variance = _piece("ols").replace(
            "@GROUP@", "d$stratum" if estimator.specific else "rep(1, n)"
        )
    else:
        rank = "qr(cbind(1, U[i, , drop = FALSE]))$rank - 1" if rule == "paper" else "0"
        centre = "ave(u, d$stratum)" if estimator.specific else "0"
        variance = _piece("plugin").replace("@RANK@", rank).replace("@CENTRE@", centre)
    return _piece("linear").replace("@WEIGHTS@", weights).replace("@VARIANCE@\n", variance)


def _comparison(results: Results) -> str:
    rows = [
        "  c("
        + ", ".join(
            "NA" if math.isnan(v) else repr(v) for v in (e.estimate, e.se, e.ci_low, e.ci_high)
        )
        + ")"
        for arm in results.trial.arms[1:]
        for e in results.main
        if (e.estimator, e.arm) == (results.primary_estimator, arm)
        and (e.primary or e.estimator.startswith("logistic"))
    ]
    return _piece("compare").replace("@REPORTED@", ",\n".join(rows))

"""The R code of one analysis, from the data frame ``d`` to the matrix ``result``.

It is put together from the files in ``r/``, whose blanks are written ``@NAME@``. In that code
``S`` holds the indicators of the strata, ``A`` those of the arms, and ``U`` the regressors.
"""

import re
from collections.abc import Callable
from importlib.resources import files

from carcore import Results
from carcore.catalog import BY_VISIT, CMI, MEASURES, VARIANCES, Estimator
from carcore.outcomes import Repeated
from carcore.preparation import Covariate, Trial

# The intercepts and slopes of a model matrix, by regression and whether slopes differ by stratum.
_TERMS = {
    ("fisher", False): ("cbind(S, A[, -1, drop = FALSE])", "U"),
    ("fisher", True): ("cross(S, A)", "cross(S, U)"),
    ("lin", False): ("cross(S, A)", "cross(A, U)"),
    ("lin", True): ("cross(S, A)", "cross(cross(S, A), U)"),
    ("tom", False): ("cross(S, A)", "U"),
    ("tom", True): ("cross(S, A)", "cross(S, U)"),
}
# The piece that derives an outcome for a linear regression, by measure.
_DERIVED_OUTCOMES = {
    "win_odds": "win",
    "win_probability": "win",
    "rmst_difference": "pseudo",
    "survival_difference": "pseudo",
    "rate_ratio": "log_rate",
    "cif_difference": "incidence",
    "cif_ratio": "incidence",
    "rmtl_difference": "incidence",
    "risk_ratio": "paired_ratio",
    "odds_ratio": "paired_ratio",
}
_MOST_REFITS = 1_000
# The link of a ratio of risks or of odds, and its slope. Other measures take the means as they are.
_LINKS = {"risk_ratio": ("log(mu)", "1 / mu"), "odds_ratio": ("qlogis(mu)", "1 / (mu * (1 - mu))")}
_INVERSE_LINKS = {"identity": "identity", "log": "exp", "logit": "plogis"}
_TO_LOGIT = "  se <- se / (estimate * (1 - estimate))\n  estimate <- qlogis(estimate)\n"
_IN_MATCHED_SETS = "1 - 1 / ave(rep(1, n), d$stratum, FUN = sum)  # or a pair would count twice"


def piece(name: str, **blanks: str) -> str:
    """Return the code in ``r/<name>.R``, with the given blanks filled in that order."""
    code = (files("carapp.report.scripts") / "r" / f"{name}.R").read_text()
    for blank, text in blanks.items():
        code = code.replace(f"@{blank}@", text)
    return code


def joined(parts: list[str]) -> str:
    """Return the parts that are not empty, each ending in one line break."""
    return "\n".join(part.rstrip("\n") for part in parts if part) + "\n"


def analysis_code(results: Results, estimator: Estimator) -> str:
    """Return code that weights and selects the patients, builds the model matrix and fits it."""
    trial = results.trial
    is_weighted = estimator.id not in BY_VISIT and trial.engine.fitter.batch.weight is not None
    parts = []
    if is_weighted:
        parts.append(piece("weights", U=_regressors(trial, "mim")))
    else:
        parts.append("d$weight <- 1")
        if (trial.visit or trial.imputes) and estimator.is_linear:
            parts.append("d <- d[!is.na(d$y), ]")
    if estimator.missing == "cc" and trial.covariates:
        parts.append("d <- d[complete.cases(d[startsWith(names(d), 'x')]), ]")
    parts.append(_design(trial, estimator))
    parts.append(_fit(results, estimator))
    return joined(parts)


def _design(trial: Trial, estimator: Estimator) -> str:
    regression = estimator.regression if estimator.is_linear else "fisher"
    intercepts, slopes = _TERMS[regression, estimator.specific]
    return piece(
        "design",
        U=_regressors(trial, estimator.missing),
        INTERCEPTS=intercepts,
        SLOPES=slopes,
        SHARES=_arm_shares(trial),
    )


def _regressors(
    trial: Trial, missing: str, is_wanted: Callable[[str], bool] = lambda column: True
) -> str:
    """Return the expression for ``U`` or some of it, under one way of handling gaps."""
    columns = []
    indicators = []
    covariates = [] if missing == "none" else trial.covariates
    for number, covariate in enumerate(covariates, 1):
        column = f"d$x{number}"
        has_gaps = covariate.missing.any()
        if (has_gaps and missing == "ccov") or not is_wanted(covariate.name):
            continue
        columns.append(_filled(column, covariate))
        if has_gaps and missing == "mim":
            indicators.append(f"is.na({column})")
    columns += indicators
    if trial.plan.is_additive:
        columns += [
            f"indicators(d$f{number})"
            for number, factor in enumerate(trial.plan.strata, 1)
            if is_wanted(factor)
        ]
    arguments = ",".join(f"\n  {column}" for column in columns)
    return f"standardise({arguments})"


def _filled(column: str, covariate: Covariate) -> str:
    if covariate.levels:
        return f"dummies({column})"
    if not covariate.missing.any():
        return column
    if isinstance(covariate.fill, str):  # the name of a function of R's, such as mean
        return f"fill({column}, {covariate.fill}({column}, na.rm = TRUE))"
    return f"fill({column}, {covariate.fill!r})"


def _arm_shares(trial: Trial) -> str:
    """Return the planned allocation, or else an expression for the observed one."""
    if trial.batch.allocation is None:
        return "as.vector(table(d$arm[seen])) / sum(seen)"
    shares = ", ".join(map(repr, trial.batch.allocation.tolist()))
    return f"c({shares})"


def _fit(results: Results, estimator: Estimator) -> str:
    if estimator.regression == "logistic":
        return piece("logistic")
    if estimator.is_linear:
        model = _linear(results, estimator)
    elif estimator.id in BY_VISIT:
        name = "imputation" if estimator.id in CMI else estimator.regression
        model = _mixed_model(results, estimator) + piece(name)
    else:
        model = piece(estimator.regression)
    blanks = _model_blanks(results)
    return re.sub("@([A-Z_]+)@", lambda match: blanks[match[1]], piece("finish") + model)


def _mixed_model(results: Results, estimator: Estimator) -> str:
    """Return the code of ``mixed_model``, with the shared columns and the fitted covariance."""
    trial, plan = results.trial, results.plan
    shared = plan.visits.shared if plan.visits else ()
    by_visit = _regressors(trial, estimator.missing, lambda column: column not in shared)
    for_all_visits = _regressors(trial, estimator.missing, lambda column: column in shared)
    if any(factor in shared for factor in plan.strata):
        for_all_visits = f"cbind(scale(S, scale = FALSE), {for_all_visits})"
    else:
        by_visit = f"cbind(scale(S, scale = FALSE), {by_visit})"
    fitted = next((primary.covariance for primary in results.primaries if primary.covariance), "us")
    return piece(
        "gls",
        OUTCOMES="^y[0-9]" if trial.visit else "^y$",
        BY_VISIT=by_visit,
        SHARED=for_all_visits,
        COVARIANCE=fitted.split(", ")[0],
    )


def runs_the_jackknife(trial: Trial) -> bool:
    """Whether R refits without each patient unasked. Over visits that can take an hour."""
    return not trial.visit and trial.n <= _MOST_REFITS


def _model_blanks(results: Results) -> dict[str, str]:
    """Return the text for every blank that ``finish.R`` or the piece of a model may have left."""
    trial, plan, measure = results.trial, results.plan, results.measure
    inverse_link = _INVERSE_LINKS[MEASURES[measure].scale]
    link, link_slope = _LINKS.get(measure, ("mu", "1"))
    log_incidence = "if (psi > 0) log(psi) + (P - psi) / psi else P"
    visit_weights = [1.0]
    if isinstance(trial.outcome, Repeated):
        visit_weights = trial.outcome.weights(trial.visit).tolist()
    return {
        # finish.R
        "BEFORE": _TO_LOGIT if measure.startswith("win_") else "",
        "BACK": inverse_link,
        "SE": "se * ends[1] * (1 - ends[1])" if inverse_link == "plogis" else "se",
        # pseudo.R
        "HORIZON": repr(plan.horizon),
        "W": "area" if measure == "rmst_difference" else "rep(tail(S, 1), length(S))",
        # incidence.R
        "WORTH": "(horizon - times)" if measure == "rmtl_difference" else "1",
        "PSEUDO_VALUE": log_incidence if measure == "cif_ratio" else "P",
        # cluster.R and paired_ratio.R
        "LINK": link,
        "LINK_SLOPE": link_slope,
        "CLUSTER_WEIGHTS": "1 / size" if plan.average_over == "clusters" else "rep(1, n)",
        # poisson.R
        "IS_RATIO": "TRUE" if inverse_link == "exp" else "FALSE",
        # mmrm.R and mmrm_by_arm.R
        "VISITS": ", ".join(map(repr, visit_weights)),
        "DF": ", ".join(repr(primary.df).replace("nan", "NA") for primary in results.primaries),
        # imputation.R
        "JACKKNIFE": "TRUE" if runs_the_jackknife(trial) else "FALSE",
        "JACKKNIFE_WEIGHT": _IN_MATCHED_SETS if trial.is_paired else "rep(1, n)",
        "ANCHORED": "TRUE" if plan.variance == "anchored" else "FALSE",
        "OUR_SE": ", ".join(repr(primary.se).replace("nan", "NA") for primary in results.primaries),
        # logrank.R
        "EFRON": "TRUE" if plan.ties == "efron" else "FALSE",
        "ROBUST": "TRUE" if plan.variance == "robust" else "FALSE",
    }


def _linear(results: Results, estimator: Estimator) -> str:
    """Return the code of ANCOVA, Lin or ToM, after any that derives the outcome."""
    plan = results.plan
    rule = "robust" if plan.horizon or plan.variance not in VARIANCES else plan.variance
    weights = "d$weight"
    if estimator.regression == "tom":
        weights += " * (d$arm %in% c(0, arm)) / share[d$arm + 1]^2"
    derivation = derive_call = ""
    if results.measure in _DERIVED_OUTCOMES:
        derivation = piece(_DERIVED_OUTCOMES[results.measure])
        derive_call = "  d$y <- derive(arm)\n"
    regression = piece("linear", WEIGHTS=weights, DERIVE=derive_call)
    return derivation + regression.replace("@VARIANCE@\n", _variance(estimator, rule))


def _variance(estimator: Estimator, rule: str) -> str:
    if rule == "robust":
        return piece("robust")
    if estimator.regression == "fisher":
        return piece("ols", GROUP="d$stratum" if estimator.specific else "rep(1, n)")
    return piece(
        "plugin",
        RANK="qr(cbind(1, U[i, , drop = FALSE]))$rank - 1" if rule == "paper" else "0",
        CENTRE="ave(u, d$stratum)" if estimator.specific else "0",
    )

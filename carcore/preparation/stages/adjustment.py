"""Stage 5: the strata and the covariates of those who are analysed."""

from dataclasses import dataclass

from carcore.limits import LEARNED_STRATA
from carcore.plan import Plan
from carcore.preparation.hints.outliers import outlying_values
from carcore.preparation.roles.covariates import Covariate, check_regressor_count, read_covariate
from carcore.preparation.roles.strata import Strata, as_analysed, check_count, cross, read_factors
from carcore.preparation.stages.analysed import Analysed


@dataclass(frozen=True)
class Adjustment:
    crossed: Strata  # before any pooling
    strata: Strata  # as analysed
    covariates: tuple[Covariate, ...]
    notes: list[str]
    warnings: list[str]


def read_adjustment(analysed: Analysed, plan: Plan) -> Adjustment:
    columns = analysed.baseline
    notes: list[str] = []
    factors = read_factors([columns[name] for name in plan.strata], plan, notes)
    crossed = cross(factors, len(analysed.positions), plan)
    check_count(crossed, plan)
    strata = as_analysed(crossed, analysed.arm, ~analysed.outcome.missing, plan, notes)

    covariates = tuple(read_covariate(columns[name], plan, notes) for name in plan.covariates)
    can_learn = analysed.outcome.takes("lasso_mim") and len(strata.names) <= LEARNED_STRATA
    additive_factors = factors if plan.is_additive else []
    check_regressor_count(covariates, additive_factors, plan, can_learn)
    numeric = [columns[covariate.name] for covariate in covariates if covariate.levels is None]
    return Adjustment(crossed, strata, covariates, notes, list(outlying_values(numeric)))

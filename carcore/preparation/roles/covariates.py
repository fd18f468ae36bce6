"""Baseline covariates, and the columns that they become."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from carcore import limits
from carcore.catalog import LEARNED
from carcore.errors import LimitError, NeedsLearningError, PlanError
from carcore.plan import Plan
from carcore.table.column import Column, Levels
from carcore.table.values import levels_of, numbers_of, refuse_identifier


@dataclass(frozen=True)
class Covariate:
    name: str
    values: np.ndarray  # (n,) numbers, or positions in levels; NaN where missing
    levels: tuple[str, ...] | None  # None for a numeric covariate
    fill: str | float

    @property
    def missing(self) -> np.ndarray:
        return np.isnan(self.values)

    @property
    def width(self) -> int:
        return len(self.levels) if self.levels else 1

    def columns(self) -> np.ndarray:
        """The regressors, of shape (width, n): a 0/1 column for each level, or the numbers."""
        if not self.levels:
            return self.values[None]
        return np.where(self.missing, np.nan, self.values == np.arange(self.width)[:, None])


def is_categorical(column: Column, categorical: Sequence[str], numeric: Sequence[str]) -> bool:
    """Whether the plan marks it so; if unmarked, whether it is text or fully labelled codes."""
    if column.name in categorical or column.name in numeric:
        return column.name in categorical
    return column.kind in ("categorical", "text")


def read_covariate(column: Column, plan: Plan, notes: list[str]) -> Covariate:
    refuse_identifier(column)
    has_own_fill = isinstance(plan.impute, Mapping)
    fill = plan.impute.get(column.name, "mean") if isinstance(plan.impute, Mapping) else plan.impute
    if column.kind == "empty":
        notes.append(
            f'Covariate "{column.name}" is missing for all who are analysed, so it adds nothing.'
        )
    elif column.series.nunique() == 1 and not column.missing.any():
        notes.append(
            f'Covariate "{column.name}" is the same for all who are analysed, so it adds nothing.'
        )
    if not is_categorical(column, plan.categorical, plan.numeric):
        return Covariate(column.name, numbers_of(column), None, fill)

    if has_own_fill and fill != "mean":
        raise PlanError(
            f'"{column.name}" is categorical, so its gaps are filled with the observed shares. '
            'Remove it from "impute".'
        )
    levels = levels_of(column, plan, notes)
    if column.name not in plan.categorical and not column.strays.any() and len(levels.names) > 2:
        notes.append(
            f'Covariate "{column.name}" holds codes and was analysed as {len(levels.names)} '
            'categories. To use the numbers, mark it as "numeric".'
        )
    values = np.where(levels.codes < 0, np.nan, levels.codes)
    return Covariate(column.name, values, levels.names, "mean")


def check_regressor_count(
    covariates: Sequence[Covariate], factors: Sequence[Levels], plan: Plan, can_learn: bool
) -> None:
    """Refuse too many regressors. ``can_learn`` says whether the lasso's higher limit is open."""
    count = sum(covariate.width + covariate.missing.any() for covariate in covariates)
    dummies = sum(len(levels.names) for levels in factors)
    learns = can_learn and {plan.primary, *plan.estimators} & {*LEARNED}
    limit = limits.LEARNED_REGRESSORS if learns else limits.REGRESSORS
    if count <= limit < count + dummies:
        raise LimitError(
            f"The additive factors add {dummies:,} regressors to the covariates' {count}, and the "
            f"limit is {limit:,}. Use coarser factors, or cross them."
        )
    if count > limit:
        widest = max(covariates, key=lambda covariate: covariate.width)
        cause = f' "{widest.name}" alone has {widest.width} levels.' if widest.width > 1 else ""
        message = (
            f"The covariates make {count:,} regressors (one per number, level and missing "
            f"indicator), and the limit is {limit:,}.{cause} Use fewer covariates or levels"
        )
        if can_learn and count + dummies <= limits.LEARNED_REGRESSORS:
            raise NeedsLearningError(f'{message}, or choose "lasso_mim", which takes more.')
        raise LimitError(f"{message}.")


def described_levels(column: Column, plan: Plan) -> Levels:
    exact = column.name in plan.exact_labels
    return column.levels if exact else column.levels.with_spellings_merged()


def describe_covariate(column: Column, like: Covariate, plan: Plan) -> Covariate:
    """The covariate ``like``, for other patients. It is only described, so no cell is refused."""
    if like.levels is None:
        numbers = np.where(np.abs(column.numbers) < 1e100, column.numbers, np.nan)
        return replace(like, values=numbers)
    levels = described_levels(column, plan)
    return replace(
        like, values=np.where(levels.codes < 0, np.nan, levels.codes), levels=levels.names
    )

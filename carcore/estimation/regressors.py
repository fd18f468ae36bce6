"""From covariates with gaps to standardised regressors."""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide

_ROUNDING = 1e-14  # a spread this small beside the values themselves is rounding error
_ROUNDING_OF_MEAN = 1e-10  # and so is one this small beside their mean, after the shift

# The blocks of columns, in their order. A way of handling gaps uses all the blocks up to its last.
_FACTORS, _COMPLETE, _FILLED, _INDICATORS, _CONSTANT = range(5)
_LAST_BLOCK = {"none": _FACTORS, "ccov": _COMPLETE, "imp": _FILLED, "mim": _INDICATORS}


@dataclass(frozen=True)
class Regressors:
    """Columns ordered so that ``none``, ``ccov``, ``imp`` and ``mim`` are nested leading blocks."""

    values: Array  # (B, q, n), 0 for padding
    covariate: Array  # (B, q); the factors are numbered after the covariates
    widths: dict[str, Array]  # method -> (B,) how many leading columns it uses
    n_covariates: int

    def leading(self, missing: str) -> Array:
        """(B, q, n) the columns of one method; 0 where a trial has fewer."""
        widths = self.widths[missing]
        q = widths.max()
        used = np.arange(q) < widths[:, None]
        return self.values[:, :q] * used[..., None]

    def by_covariate(self, flags: Array) -> Array:
        """Turn (B, leading columns) flags into (B, covariates) flags."""
        flagged = np.zeros((len(flags), self.n_covariates), bool)
        trials, columns = np.nonzero(flags)
        flagged[trials, self.covariate[trials, columns]] = True
        return flagged


def build_regressors(batch: TrialBatch) -> Regressors:
    """Fill the gaps, add indicators and any factors' dummies, standardise, and drop constants."""
    n_columns = len(batch.source)
    n_covariates = batch.gaps.shape[1]
    incomplete = batch.gaps.sum(2) > 0  # (B, covariates)
    with_indicator = np.flatnonzero(incomplete.any(0))
    factor, dummies = _factor_dummies(batch)
    n_added = len(with_indicator) + len(factor)

    # The columns are built as covariates, indicators, dummies; and then sorted by block.
    values = np.empty((batch.size, n_columns + n_added, batch.outcome.shape[1]))
    origin = _fill_gaps(batch, out=values[:, :n_columns])
    values[:, n_columns:] = np.concatenate([batch.gaps[:, with_indicator], dummies], axis=1)
    least_spread = np.pad(_ROUNDING * np.abs(origin), ((0, 0), (0, n_added)))
    varies = _standardise(values, batch.present, least_spread)
    covariate = np.concatenate([batch.source, with_indicator, n_covariates + factor])
    block = np.hstack(
        [
            np.where(incomplete[:, batch.source], _FILLED, _COMPLETE),
            np.full((batch.size, len(with_indicator)), _INDICATORS),
            np.full((batch.size, len(factor)), _FACTORS),
        ]
    )
    block[~varies] = _CONSTANT

    widths = {missing: (block <= last).sum(1) for missing, last in _LAST_BLOCK.items()}
    q = widths["mim"].max()
    order = np.argsort(block, axis=1, kind="stable")[:, :q]
    if not (order == np.arange(q)).all():  # reordering copies the values
        values = values[np.arange(batch.size)[:, None], order]
    return Regressors(
        values=values[:, :q],
        covariate=covariate[order],
        widths=widths,
        n_covariates=n_covariates + len(set(factor)),
    )


def _factor_dummies(batch: TrialBatch) -> tuple[Array, Array]:
    """The factor that each 0/1 column comes from, and the (B, columns, n) columns."""
    if batch.factors is None:
        return np.zeros(0, int), batch.gaps[:, :0]
    highest_level = batch.factors.max((0, 2))
    has_level = np.arange(highest_level.max() + 1) <= highest_level[:, None]
    factor, level = np.nonzero(has_level)
    dummies = (batch.factors[:, factor] == level[:, None]) & batch.present[:, None]
    return factor, dummies


def _fill_gaps(batch: TrialBatch, out: Array) -> Array:
    """Write the filled columns, less their first observed value, and return that value.

    The shift keeps the digits of a covariate such as 1e9 + x.
    """
    unknown = np.isnan(batch.covariates) | ~batch.present[:, None]
    first_known = unknown.argmin(2)[..., None]
    origin = np.nan_to_num(np.take_along_axis(batch.covariates, first_known, axis=2))
    np.subtract(batch.covariates, origin, out=out)
    np.putmask(out, unknown, 0)

    n_known = out.shape[2] - np.count_nonzero(unknown, axis=2)
    fill = divide(out.sum(2), n_known)  # the mean, unless a rule says otherwise
    for column, rule in enumerate(batch.fill):
        if rule == "median":
            known = np.ma.masked_array(out[:, column], unknown[:, column])
            fill[:, column] = np.ma.filled(np.ma.median(known, axis=1), 0)
        elif not isinstance(rule, str):
            fill[:, column] = rule - origin[:, column, 0]
    for column in np.flatnonzero(unknown.any((0, 2))).tolist():
        out[:, column] += (unknown[:, column] & batch.present) * fill[:, column, None]
    return origin[..., 0]


def _standardise(values: Array, present: Array, least_spread: Array) -> Array:
    """Standardise in place, zeroing constant columns. Returns (B, columns) which of them vary."""
    n = present.sum(1)[:, None]
    mean = divide(values.sum(2), n)
    values -= mean[..., None]
    if not present.all():
        values *= present[:, None]
    spread = np.sqrt(divide(np.vecdot(values, values), n))
    varies = spread > np.maximum(least_spread, _ROUNDING_OF_MEAN * np.abs(mean))
    values *= divide(1.0, spread * varies)[..., None]
    return varies

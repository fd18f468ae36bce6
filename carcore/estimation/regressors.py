"""From covariates with gaps to standardised regressors."""

from dataclasses import dataclass

import numpy as np

from carcore.estimation.batch import Array, TrialBatch, divide

_ROUNDING = 1e-14  # a spread this small beside the values themselves is rounding error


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
        return (
            self.values[:, : widths.max()] * (np.arange(widths.max()) < widths[:, None])[..., None]
        )

    def by_covariate(self, flags: Array) -> Array:
        """Turn (B, leading columns) flags into (B, covariates) flags."""
        found = np.zeros((len(flags), self.n_covariates), bool)
        trials, columns = np.nonzero(flags)
        found[trials, self.covariate[trials, columns]] = True
        return found


def build_regressors(batch: TrialBatch) -> Regressors:
    """Fill the gaps, add indicators and any factors' dummies, standardise, and drop constants."""
    n_columns, n_covariates = len(batch.source), batch.gaps.shape[1]
    incomplete = batch.gaps.sum(2) > 0
    flagged = np.flatnonzero(incomplete.any(0))
    factor, dummies = _dummies(batch)
    added = len(flagged) + len(factor)
    values = np.empty((batch.size, n_columns + added, batch.outcome.shape[1]))
    origin = _fill_gaps(batch, out=values[:, :n_columns])
    values[:, n_columns:] = np.concatenate([batch.gaps[:, flagged], dummies], axis=1)
    floor = np.pad(_ROUNDING * np.abs(origin), ((0, 0), (0, added)))
    varies = _standardise(values, batch.present, floor)

    first_used_by = np.repeat([2, -1], [len(flagged), len(factor)])  # mim, and every estimator
    block = np.hstack([incomplete[:, batch.source], np.tile(first_used_by, (batch.size, 1))])
    block = np.where(varies, block, 3)
    widths = {name: (block < end).sum(1) for end, name in enumerate(("none", "ccov", "imp", "mim"))}
    order = np.argsort(block, axis=1, kind="stable")[:, : widths["mim"].max()]
    if not (order == np.arange(order.shape[1])).all():
        values = values[np.arange(batch.size)[:, None], order]
    return Regressors(
        values=values[:, : order.shape[1]],
        covariate=np.concatenate([batch.source, flagged, n_covariates + factor])[order],
        widths=widths,
        n_covariates=n_covariates + len(set(factor)),
    )


def _dummies(batch: TrialBatch) -> tuple[Array, Array]:
    """The factor that each 0/1 column comes from, and the (B, columns, n) columns."""
    if batch.factors is None:
        return np.zeros(0, int), batch.gaps[:, :0]
    factor, level = np.nonzero(
        np.arange(batch.factors.max() + 1) <= batch.factors.max((0, 2))[:, None]
    )
    return factor, (batch.factors[:, factor] == level[:, None]) & batch.present[:, None]


def _fill_gaps(batch: TrialBatch, out: Array) -> Array:
    """Write the filled columns, less their first observed value, and return that value.

    The shift keeps the digits of a covariate such as 1e9 + x.
    """
    unknown = np.isnan(batch.covariates) | ~batch.present[:, None]
    origin = np.take_along_axis(batch.covariates, unknown.argmin(2)[..., None], axis=2)
    origin = np.nan_to_num(origin)
    np.subtract(batch.covariates, origin, out=out)
    np.putmask(out, unknown, 0)
    fill = divide(out.sum(2), out.shape[2] - np.count_nonzero(unknown, axis=2))
    for column, rule in enumerate(batch.fill):
        if rule == "median":
            seen = np.ma.masked_array(out[:, column], unknown[:, column])
            fill[:, column] = np.ma.filled(np.ma.median(seen, axis=1), 0)
        elif not isinstance(rule, str):
            fill[:, column] = rule - origin[:, column, 0]
    for column in np.flatnonzero(unknown.any((0, 2))).tolist():
        out[:, column] += (unknown[:, column] & batch.present) * fill[:, column, None]
    return origin[..., 0]


def _standardise(values: Array, present: Array, floor: Array) -> Array:
    """Standardise in place, zeroing constant columns. Returns which columns vary."""
    n = present.sum(1)[:, None]
    mean = divide(values.sum(2), n)
    values -= mean[..., None]
    if not present.all():
        values *= present[:, None]
    spread = np.sqrt(divide(np.vecdot(values, values), n))
    varies = spread > np.maximum(floor, 1e-10 * np.abs(mean))
    values *= divide(1.0, spread * varies)[..., None]
    return varies

"""Randomization designs, vectorised over trials. Each returns (B, n) arms."""

from math import gcd

import numpy as np
from numpy.random import Generator

from carcore.estimation.batch import Array, divide

PREFERENCE = 0.75  # chance of the arm that restores balance, at 1:1
_SMALLEST_BLOCK = 6


def randomize(
    design: str,
    rng: Generator,
    stratum: Array,
    factors: Array,
    ratio: tuple[int, ...],
    block_size: int | None = None,
    coin: float = PREFERENCE,
) -> Array:
    """Assign arms in the given ratio (control first).

    ``stratum`` is (B, n); ``factors`` (B, f, n) holds the factors whose crossing it is.
    """
    shares = np.array(ratio) / sum(ratio)
    if design == "simple":
        return _draw(
            np.broadcast_to(shares, (*stratum.shape, len(ratio))), rng.random(stratum.shape)
        )
    if design == "block":
        return _permuted_blocks(rng, stratum, block_of(ratio, block_size))
    return _balance(rng, factors if design == "minimization" else stratum[:, None], ratio, coin)


def block_of(ratio: tuple[int, ...], size: int | None = None) -> Array:
    """The arms of the smallest block of at least ``size``, or six, that holds the ratio exactly."""
    unit = np.array(ratio) // gcd(*ratio)
    return np.repeat(np.arange(len(ratio)), unit * -(-(size or _SMALLEST_BLOCK) // unit.sum()))


def _permuted_blocks(rng: Generator, stratum: Array, block: Array) -> Array:
    size, n = stratum.shape
    n_strata = stratum.max() + 1
    keys = stratum + n_strata * np.arange(size)[:, None]
    counts = np.bincount(keys.ravel(), minlength=size * n_strata)
    blocks_needed = -(-counts // len(block))
    lists = rng.permuted(np.tile(block, (blocks_needed.sum(), 1)), axis=1).ravel()
    unused = blocks_needed * len(block) - counts
    position = np.arange(size * n) + np.repeat(np.cumsum(unused) - unused, counts)
    arm = np.empty(size * n, np.int64)
    arm[np.argsort(keys.ravel(), kind="stable")] = lists[position]
    return arm.reshape(size, n)


def _balance(rng: Generator, factors: Array, ratio: tuple[int, ...], coin: float) -> Array:
    """Pocock-Simon minimization; on the stratum as the only factor it is Efron's coin.

    With chance 2 coin - 1 the patient goes to the arm furthest behind its planned share, summed
    over their own margins, and otherwise by the planned ratio. At 1:1 the preferred arm thus has
    probability ``coin``, and at any ratio the imbalance is pulled back to 0.
    """
    size, n_factors, n = factors.shape
    weights = np.array(ratio)
    shares, pull = weights / weights.sum(), 2 * coin - 1
    n_levels = factors.max() + 1
    margins = factors + n_levels * np.arange(size * n_factors).reshape(size, n_factors, 1)
    excess = np.zeros((size * n_factors * n_levels, len(ratio)), np.int64)  # integers: exact ties
    gain = weights.sum() * np.eye(len(ratio), dtype=np.int64) - weights
    uniform = rng.random((n, size))
    arm = np.empty((size, n), np.int64)
    for patient in range(n):
        own = margins[:, :, patient]
        imbalance = excess[own].sum(1)
        behind = (imbalance == imbalance.min(1, keepdims=True)) * shares
        chances = pull * divide(behind, behind.sum(1, keepdims=True)) + (1 - pull) * shares
        arm[:, patient] = _draw(chances, uniform[patient])
        excess[own] += gain[arm[:, patient], None]
    return arm


def permute_within(rng: Generator, arm: Array, stratum: Array, size: int) -> Array:
    """One trial's arms, shuffled in each stratum."""
    shuffled = np.empty((size, len(arm)), np.int64)
    for members in np.split(np.argsort(stratum, kind="stable"), np.cumsum(np.bincount(stratum))):
        shuffled[:, members] = rng.permuted(np.tile(arm[members], (size, 1)), axis=1)
    return shuffled


def _draw(chances: Array, uniform: Array) -> Array:
    return (uniform[..., None] >= np.cumsum(chances, axis=-1)[..., :-1]).sum(-1)

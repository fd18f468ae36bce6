"""Randomization designs, vectorised over trials. Each returns (B, n) arms."""

from math import gcd

import numpy as np
from numpy.random import Generator

from carcore.estimation.batch import Array, divide, numbered_across_trials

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
    if design == "simple":
        shares = np.array(ratio) / sum(ratio)
        chances = np.broadcast_to(shares, (*stratum.shape, len(ratio)))
        return _draw(chances, rng.random(stratum.shape))
    if design == "block":
        return _permuted_blocks(rng, stratum, block_of(ratio, block_size))
    if design == "minimization":
        return _minimize(rng, factors, ratio, coin)
    return _minimize(rng, stratum[:, None], ratio, coin)  # the biased coin


def block_of(ratio: tuple[int, ...], size: int | None = None) -> Array:
    """The arms of the smallest block of at least ``size``, or six, that holds the ratio exactly."""
    lowest_terms = np.array(ratio) // gcd(*ratio)
    copies = _divide_rounding_up(size or _SMALLEST_BLOCK, lowest_terms.sum())
    return np.repeat(np.arange(len(ratio)), lowest_terms * copies)


def _permuted_blocks(rng: Generator, stratum: Array, block: Array) -> Array:
    """Give each stratum of each trial a list of shuffled blocks, and its patients those in turn."""
    size, n = stratum.shape
    n_strata = stratum.max() + 1
    group = numbered_across_trials(stratum, n_strata).ravel()
    counts = np.bincount(group, minlength=size * n_strata)
    blocks_needed = _divide_rounding_up(counts, len(block))
    lists = rng.permuted(np.tile(block, (blocks_needed.sum(), 1)), axis=1).ravel()

    # The lists lie end to end, so a stratum skips the unused places of those before it.
    unused = blocks_needed * len(block) - counts
    unused_before = np.cumsum(unused) - unused
    place = np.arange(size * n) + np.repeat(unused_before, counts)
    arm = np.empty(size * n, np.int64)
    arm[np.argsort(group, kind="stable")] = lists[place]
    return arm.reshape(size, n)


def _minimize(rng: Generator, factors: Array, ratio: tuple[int, ...], coin: float) -> Array:
    """Pocock-Simon minimization; on the stratum as the only factor it is Efron's coin.

    With chance 2 coin - 1 the patient goes to the arm furthest behind its planned share, summed
    over their own margins, and otherwise by the planned ratio. At 1:1 the preferred arm thus has
    probability ``coin``, and at any ratio the imbalance is pulled back to 0.
    """
    size, n_factors, n = factors.shape
    weights = np.array(ratio)
    shares = weights / weights.sum()
    pull = 2 * coin - 1
    n_levels = factors.max() + 1
    # A margin is one level of one factor in one trial.
    margins = factors + n_levels * np.arange(size * n_factors).reshape(size, n_factors, 1)
    # Each arm's excess over its share of each margin, scaled to integers so that ties are exact.
    excess = np.zeros((size * n_factors * n_levels, len(ratio)), np.int64)
    gain = weights.sum() * np.eye(len(ratio), dtype=np.int64) - weights  # a row for each arm given

    uniform = rng.random((n, size))
    arm = np.empty((size, n), np.int64)
    for patient in range(n):
        patient_margins = margins[:, :, patient]
        imbalance = excess[patient_margins].sum(1)
        behind = (imbalance == imbalance.min(1, keepdims=True)) * shares
        chances = pull * divide(behind, behind.sum(1, keepdims=True)) + (1 - pull) * shares
        arm[:, patient] = _draw(chances, uniform[patient])
        excess[patient_margins] += gain[arm[:, patient], None]
    return arm


def permute_within(rng: Generator, arm: Array, stratum: Array, size: int) -> Array:
    """(size, n) copies of one trial's arms, each shuffled within the strata."""
    shuffled = np.empty((size, len(arm)), np.int64)
    by_stratum = np.argsort(stratum, kind="stable")
    for members in np.split(by_stratum, np.cumsum(np.bincount(stratum))):
        shuffled[:, members] = rng.permuted(np.tile(arm[members], (size, 1)), axis=1)
    return shuffled


def _draw(chances: Array, uniform: Array) -> Array:
    """The arm that each uniform number picks, given the arms' chances on the last axis."""
    thresholds = np.cumsum(chances, axis=-1)[..., :-1]
    return (uniform[..., None] >= thresholds).sum(-1)


def _divide_rounding_up(top: Array | int, bottom: int) -> Array:
    return np.asarray((top + bottom - 1) // bottom)

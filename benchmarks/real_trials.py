"""Trials as they are really run. Each function draws one, with a true effect of ``effect``."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from carcore.estimation.batch import Array
from carcore.estimation.designs import randomize


def allocate(
    rng: Generator, factors: Array, ratio: tuple[int, int] = (1, 1), design: str = "block"
) -> Array:
    """``factors`` is (f, n), or (n,) for one."""
    factors = np.atleast_2d(factors)
    stratum = np.unique(factors, axis=1, return_inverse=True)[1].ravel()
    return randomize(design, rng, stratum[None], factors[None], ratio)[0]


def _frame(rng: Generator, site: Array, arm: Array, y: Array, slope: float = 1.0) -> pd.DataFrame:
    """Adds x1, which predicts the outcome, and x2 and x3, which do not and have gaps."""
    x = rng.standard_normal((3, len(y)))
    x[1:][rng.random((2, len(y))) < 0.1] = np.nan
    columns = {"y": y + slope * x[0], "arm": arm, "site": site, "day": np.arange(len(y))}
    return pd.DataFrame(columns | {f"x{j + 1}": each for j, each in enumerate(x)})


def plain(rng: Generator, n: int = 200, design: str = "block", slope: float = 1.0) -> pd.DataFrame:
    site = rng.integers(4, size=n)
    return _frame(
        rng, site, allocate(rng, site, design=design), site + rng.standard_normal(n), slope
    )


def gaps_by_arm(rng: Generator) -> pd.DataFrame:
    site = rng.integers(40, size=400)
    frame = _frame(rng, site, allocate(rng, site), rng.standard_normal(400), slope=2)
    lost = rng.random(400) < expit(-2.6 + 1.3 * frame.arm + frame.x1)
    return frame.assign(x1=frame.x1.mask(lost))


LOGNORMAL_MEAN = np.exp((1.2**2 + 0.5**2) / 2)


def lognormal(rng: Generator, n: int, ratio: float = 1.0) -> pd.DataFrame:
    site = rng.integers(2, size=n)
    frame = _frame(rng, site, allocate(rng, site, (1, 2)), 1.2 * rng.standard_normal(n), 0.5)
    return frame.assign(y=np.exp(frame.y) * ratio**frame.arm)


def rare_gaps(rng: Generator, binary: bool) -> pd.DataFrame:
    frame = plain(rng, 300)
    y = 1 * (rng.random(300) < 0.1) if binary else rng.lognormal(size=300)
    x = np.where(rng.random((3, 300)) < 0.03, np.nan, rng.standard_normal((3, 300)))
    return frame.assign(y=y, x1=x[0], x2=x[1], x3=x[2])


def six_factors(rng: Generator, effect: float) -> pd.DataFrame:
    factors = rng.integers([[8], [3], [3], [2], [2], [2]], size=(6, 200))
    arm = allocate(rng, factors, design="minimization")
    y = effect * arm + 0.3 * factors.sum(0) + rng.standard_normal(200)
    return _frame(rng, factors[0], arm, y).assign(**{f"f{j}": factors[j] for j in range(1, 6)})


def small_sites(rng: Generator, sites: int, effect: float, by_size: float = 0.0) -> pd.DataFrame:
    """Sites differ in size and in level; ``by_size`` makes the effect larger in small ones."""
    shares = 1 / np.arange(2, sites + 2) ** 1.1
    shares /= shares.sum()
    site = rng.choice(sites, 200, p=shares)
    smallness = -np.log(shares) + shares @ np.log(shares)
    arm = allocate(rng, site)
    y = (
        rng.standard_normal(sites)[site] * (not by_size)
        + (effect + by_size * smallness[site]) * arm
    )
    return _frame(rng, site, arm, y + rng.standard_normal(200))


def changing_ratio(rng: Generator) -> pd.DataFrame:
    site, period = rng.integers(4, size=400), np.arange(400) >= 200
    arm = np.concatenate([allocate(rng, site[:200]), allocate(rng, site[200:], (1, 2))])
    return _frame(rng, site, arm, 1.5 * np.arange(400) / 400 + rng.standard_normal(400)).assign(
        period=period
    )


def trend(rng: Generator) -> pd.DataFrame:
    site = rng.integers(3, size=60)
    arm = allocate(rng, site, design="minimization")
    return _frame(rng, site, arm, 4 * np.arange(60) / 60 + rng.standard_normal(60))


def events(rng: Generator, n: int, risks: tuple[float, float], lost: float = 0.0) -> pd.DataFrame:
    frame = plain(rng, n)
    y = 1.0 * (rng.random(n) < np.array(risks)[frame.arm])
    return frame.assign(y=np.where(rng.random(n) < lost, np.nan, y))


def mistyped(rng: Generator) -> pd.DataFrame:
    frame = plain(rng)
    age = (55 + 10 * frame.x1).round()
    return frame.assign(x1=age.mask(frame.day == 7, 10 * age))

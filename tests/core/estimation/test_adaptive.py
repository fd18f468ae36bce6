import numpy as np
import pytest
from scipy.special import softmax

from carcore.catalog import PAPER_18
from carcore.estimation.learned import ridge
from carcore.simulation import PaperModel, Scenario, simulate
from tests.support import make_trial, run


def refit(y, u, cell, blocks, rows):
    """Ridge slopes for every patient, from dense matrices, with free cell intercepts."""
    blocks = [(mask, penalty) for mask, penalty in blocks if np.isfinite(penalty)]
    design = np.hstack(
        [1.0 * (cell[:, None] == np.unique(cell[rows])), *(u * m for m, _ in blocks)]
    )
    penalties = np.repeat([penalty for _, penalty in blocks], u.shape[1])
    free = design.shape[1] - len(penalties)
    x = design[rows]
    beta = np.linalg.solve(x.T @ x + np.diag([*[0] * free, *penalties]), x.T @ y[rows])
    parts = beta[free:].reshape(len(blocks), u.shape[1])
    return sum((mask * part for (mask, _), part in zip(blocks, parts, strict=True)), 0 * u)


def literal_adaptive(y, u, arm, stratum, widths):
    """The definition in docs/learned.md, refitting without each patient."""
    n, cell = len(y), 2 * stratum + arm
    separate = [
        [(1, common), *(((stratum == k)[:, None], deviation) for k in np.unique(stratum))]
        for deviation in ridge.DEVIATION_PENALTIES
        for common in ridge.COMMON_PENALTIES
    ]
    joint = [
        [(np.arange(u.shape[1]) < width, penalty)]
        for width in widths
        for penalty in ridge.JOINT_PENALTIES
    ]
    is_joint = np.arange(len(separate + joint)) >= len(separate)

    def slopes(a, without=-1):
        kept = np.arange(n) != without
        fits = [refit(y, u, cell, blocks, kept & (arm == a)) for blocks in separate]
        return np.array(fits + [refit(y, u, cell, blocks, kept) for blocks in joint])

    from_slopes, errors = np.empty((2, n, len(is_joint)))
    for i in range(n):
        others = (cell == cell[i]) & (np.arange(n) != i)
        without = slopes(arm[i], i)[:, i]
        from_slopes[i] = without @ (u[i] - u[cell == cell[i]].mean(0))
        errors[i] = y[i] - y[others].mean() - without @ (u[i] - u[others].mean(0))

    predicted = np.empty((2, n))
    for a in (0, 1):
        press, power, whole = (errors[arm == a] ** 2).sum(0), -(arm == a).sum() / 4, slopes(a)
        for i in range(n):
            theirs, own = cell == 2 * stratum[i] + a, cell == cell[i]
            weights = softmax(power * np.log(press - (arm[i] == a) * errors[i] ** 2))
            inside = np.where(
                is_joint | (arm[i] == a), from_slopes[i], whole[:, i] @ (u[i] - u[own].mean(0))
            )
            between = whole[:, i] @ (u[own].mean(0) - u[theirs].mean(0))
            predicted[a, i] = y[theirs].mean() + weights @ (inside + between)

    effects, noise, shares = np.empty((3, stratum.max() + 1))
    for k in np.unique(stratum):
        here = stratum == k
        r = y - (1 - arm[here].mean()) * predicted[1] - arm[here].mean() * predicted[0]
        control, treated = r[here & (arm == 0)], r[here & (arm == 1)]
        effects[k], shares[k] = treated.mean() - control.mean(), here.mean()
        noise[k] = treated.var(ddof=1) / len(treated) + control.var(ddof=1) / len(control)
    estimate = shares @ effects
    between = max(0, shares @ ((effects - estimate) ** 2 - (1 - shares) * noise))
    return estimate, np.sqrt(shares**2 @ noise + between / n)


def test_closed_form_equals_refitting_without_each_patient():
    """The control cells have fewer patients than there are regressors."""
    frame = make_trial(n=45, arms=("control", "treated", "treated"))
    results = run(frame, primary="adaptive_mim")
    batch, regressors = results.trial.batch, results.trial.engine.fitter.regressors
    assert batch.counts.min() < regressors.values.shape[1]
    widths = [regressors.widths[missing][0] for missing in ridge.JOINT_REGRESSORS]
    literal = literal_adaptive(
        batch.outcome[0], regressors.values[0].T, batch.arm[0], batch.stratum[0], widths
    )
    assert (results.primary.estimate, results.primary.se) == pytest.approx(literal, rel=1e-7)


def test_several_arms_and_a_hundred_strata():
    frame = make_trial(n=1200, arms=("control", "a", "b"), sites=[f"s{k}" for k in range(100)])
    frame["y"] = frame.age + 2 * (frame.arm == "a") + np.random.default_rng(1).normal(size=1200)
    first, second = run(frame, primary="adaptive_mim").primaries
    assert abs(first.estimate - 2) < 3 * first.se < 0.25
    assert abs(second.estimate) < 3 * second.se < 0.25


@pytest.mark.parametrize("model", [1, 2])
def test_it_is_as_good_as_the_best_of_the_18(model):
    names = [*PAPER_18, "adaptive_mim"]
    result = simulate(
        Scenario(PaperModel(model), 200, (1, 2)), 1000, estimators=names, variance="plugin"
    )
    assert result["adaptive_mim"].rmse <= 1.03 * result.summary.rmse[:-1].min()
    assert 0.935 <= result["adaptive_mim"].coverage <= 0.965

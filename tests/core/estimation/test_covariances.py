"""Simpler covariances, shared coefficients and Kenward-Roger, against R and SAS."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carcore.estimation.repeated.covariances import is_positive_definite, structure_for
from carcore.estimation.repeated.fit import Model
from carcore.estimation.repeated.mmrm import Mmrm
from tests.core.estimation.intercurrent_trials import arrays_of, reference
from tests.support import shared

ROWS = reference("kenward_roger").groupby(["data", "covariance"])
STRUCTURES = ("us", "toeph", "toep", "ar1h", "ar1", "csh", "cs")
EFFECT = np.array([-1.0, 1.0])
LAST = np.eye(4)[3]


@pytest.mark.parametrize(("data", "structure"), ROWS.groups)
def test_reference(data, structure):
    trial = arrays_of(data)
    fit = Mmrm(*trial.inputs, Model([structure]))
    for row in ROWS.get_group((data, structure)).itertuples():
        model = fit.contrast(*trial.weights(row), "model")
        adjusted = fit.contrast(*trial.weights(row), "kenward_roger")
        ours = [model.estimate, model.variance**0.5, adjusted.variance**0.5]
        assert_allclose(ours, [row.estimate, row.se_model, row.se_kr], atol=1e-6, rtol=0)
        assert adjusted.df == model.df == pytest.approx(row.df, rel=1e-6)


def fev():
    frame = pd.read_csv(shared("trials/fev.csv"))
    y = frame.pivot(index="USUBJID", columns="VISITN", values="FEV1")
    patients = frame.drop_duplicates("USUBJID").set_index("USUBJID").loc[y.index]
    return (patients.ARMCD == "TRT").to_numpy(int), patients, y.to_numpy()


@pytest.mark.parametrize("row", list(reference("kenward_roger_sas").itertuples()), ids=STRUCTURES)
def test_sas_with_one_mean_for_all_visits(row):
    arm, _, y = fev()
    fit = Mmrm(arm, 2, np.empty((len(y), 0)), y, Model([row.covariance], np.ones(2, bool)))
    ours = fit.contrast(LAST, EFFECT, "kenward_roger")
    assert ours.fault is None
    assert_allclose(
        [ours.estimate, ours.variance**0.5], [row.estimate, row.se_kr], atol=2e-4 * row.se_kr
    )
    assert ours.df == pytest.approx(row.df_kr, rel=5e-4)


def test_shared_coefficients_give_what_nlme_and_sas_print():
    arm, patients, y = fev()
    dummies = pd.get_dummies(patients[["RACE", "SEX"]]).to_numpy(float)
    is_shared = np.arange(2 + dummies.shape[1]) >= 2
    fit = Mmrm(arm, 2, dummies - dummies.mean(0), y, Model(shared=is_shared))
    ours = fit.contrast(LAST, EFFECT, "model")
    assert_allclose([ours.estimate, ours.variance**0.5], [4.3985, 1.6806], atol=1e-4)


@pytest.mark.parametrize("name", STRUCTURES)
def test_derivatives_are_those_of_the_matrix(name):
    rng = np.random.default_rng(0)
    structure = structure_for(name, np.ones((5, 5), bool))
    theta = structure.start(rng.uniform(1, 2, 5))
    theta += rng.normal(0, 0.1, len(theta))
    gamma = np.cov(rng.normal(size=(5, 9)))
    step = 1e-6 * np.eye(len(theta))
    slopes = (structure.matrix(theta + step) - structure.matrix(theta - step)) / 2e-6
    bends = (structure.slopes(theta + step) - structure.slopes(theta - step)) / 2e-6
    assert_allclose(structure.slopes(theta), slopes, atol=1e-8)
    assert_allclose(structure.curvature(theta, gamma) - np.tensordot(bends, gamma), 0, atol=1e-7)


def test_the_pivot_test_judges_each_matrix_of_a_batch():
    correlations = np.array([0.5, -0.6, 1.0, np.nan])[:, None, None]
    matrices = np.where(np.eye(3), 1.0, correlations)
    assert is_positive_definite(matrices).tolist() == [True, False, False, False]


def test_the_first_structure_that_fits_is_used():
    trial = arrays_of("synthetic", "none")
    y = trial.y.copy()
    y[np.flatnonzero(~np.isnan(y[:, 3]))[9:], 3] = np.nan  # too few for an unstructured fit
    inputs = *trial.inputs[:3], y
    assert Mmrm(*inputs).fault is not None
    assert Mmrm(*inputs, Model(["us", "ar1", "cs"])).structure == "ar1"
    assert Mmrm(*trial.inputs, Model(["us", "ar1", "cs"])).structure == "us"


@pytest.mark.parametrize("name", STRUCTURES)
def test_with_one_visit_every_structure_is_least_squares(name):
    arm, n_arms, columns, y = arrays_of("synthetic").inputs
    weights = np.ones(1), np.array([-1.0, 0, 1])
    ours = Mmrm(arm, n_arms, columns, y[:, 3:], Model([name])).contrast(*weights, "kenward_roger")
    seen = ~np.isnan(y[:, 3])
    z = np.hstack([np.eye(3)[arm], columns])[seen]
    b = weights[1] @ np.linalg.pinv(z, 1e-9)[:3]
    df = len(z) - np.linalg.matrix_rank(z, 1e-6)
    residual = y[seen, 3] - z @ np.linalg.pinv(z, 1e-9) @ y[seen, 3]
    expected = [b @ y[seen, 3], b @ b * (residual @ residual) / df, df]
    assert_allclose([ours.estimate, ours.variance, ours.df], expected, rtol=1e-6)


def test_a_lag_that_no_patient_shows_is_left_out():
    arm, n_arms, columns, y = arrays_of("synthetic", "none").inputs
    y = y.copy()
    y[::2, 0] = y[1::2, 3] = np.nan
    fit = Mmrm(arm, n_arms, columns, y, Model(["toep"])).fit
    assert (len(fit.solution.point.theta), fit.structure.is_complete) == (3, False)

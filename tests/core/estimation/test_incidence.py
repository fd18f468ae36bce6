"""Aalen-Johansen curves and pseudo-values, against R's survival package."""

import numpy as np
import pandas as pd
import pytest

from carcore.estimation.survival.incidence import Incidence, pseudo_values_by_measure
from tests.support import REFERENCE

FOLDER = REFERENCE / "clusters"
TRIAL = pd.read_csv(FOLDER / "synthetic_competing.csv")


def incidence_of(event):
    had_event = (TRIAL.status == event).to_numpy(float)
    had_any = TRIAL.status.isin(["relapse", "death"]).to_numpy(float)
    return Incidence(TRIAL.arm.to_numpy(), TRIAL.months.to_numpy(), had_event, had_any - had_event)


@pytest.mark.parametrize("event", ["relapse", "death"])
def test_pseudo_values_match_r(event):
    expected = pd.read_csv(FOLDER / "competing_pseudo.csv").query("event == @event")
    expected = expected.set_index("id").loc[TRIAL.id]
    values = pseudo_values_by_measure(incidence_of(event), 24)
    np.testing.assert_allclose(values["cif_difference"], expected.cif, rtol=0, atol=1e-8)
    np.testing.assert_allclose(values["rmtl_difference"], expected.rmtl, rtol=0, atol=1e-8)


def test_curves_and_their_errors_match_r():
    for row in pd.read_csv(FOLDER / "competing_curves.csv").itertuples():
        incidence = incidence_of(row.event)
        sets = incidence.sets
        step = np.flatnonzero((sets.group == row.arm) & (sets.time <= row.horizon))[-1]
        assert incidence.curve[step] == pytest.approx(row.cif, abs=1e-8)
        assert np.sqrt(incidence.variance[step]) == pytest.approx(row.cif_se, abs=1e-8)


def test_the_variance_is_that_of_the_pseudo_values_even_where_nobody_is_left():
    time = np.array([1.0, 2, 2, 3, 4, 5, 5])
    event = np.array([1.0, 0, 1, 0, 0, 1, 0])
    competing = np.array([0.0, 1, 0, 0, 1, 0, 1])
    incidence = Incidence(np.zeros(7, int), time, event, competing)
    for step, horizon in enumerate(incidence.sets.time):
        psi, values = incidence.pseudo_values(incidence.sets.time <= horizon)
        assert values.mean() == pytest.approx(incidence.curve[step])
        assert ((values - psi) ** 2).sum() / 49 == pytest.approx(incidence.variance[step])

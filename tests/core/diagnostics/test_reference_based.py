"""The primary result beside the reference-based ones."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from carcore import CarError, analyze, diagnostics
from carcore.catalog import REFERENCE_BASED
from tests.core.estimation.intercurrent_trials import PLANS, frame_of, reference
from tests.support import as_binary, make_trial, run


def panel(results):
    return diagnostics.reference_based(results).set_index(["strategy", "variance"])


def test_it_needs_no_set_up_and_gives_rbmis_numbers():
    results = analyze(frame_of("antidepressant"), replace(PLANS["antidepressant"], benefit="lower"))
    ours = panel(results)
    assert ours.estimate["primary", "robust"] == results.primary.estimate
    rows = reference("intercurrent").query(
        "data == 'antidepressant' and visit == '7' and quantity == 'effect'"
    )
    for row in rows[rows.strategy.isin(REFERENCE_BASED)].itertuples():
        found = ours.loc[row.strategy, "robust"]
        assert_allclose([found.estimate, found.se], [row.estimate, row.se_jackknife], atol=1e-6)
        assert (found.verdict, found.imputed, found.notes) == ("superior", 20, "")
    anchored = ours.loc["jump_to_reference", "anchored"]
    assert (round(anchored.se, 3), anchored.verdict) == (1.123, "inconclusive")


@pytest.mark.parametrize("missing_outcome", ["drop", "weight"])
def test_one_visit_brings_back_the_patients_who_were_dropped(missing_outcome):
    frame = make_trial()
    frame.loc[:39, "y"] = np.nan
    ours = panel(run(frame, missing_outcome=missing_outcome, primary="lin_imp"))
    stated = run(frame, intercurrent={"strategy": "copy_reference"}, primary="cmi_imp").primary
    assert_allclose(ours.estimate[1:], stated.estimate)
    assert_allclose(ours.se[1:], [stated.se] * 3 + [stated.se_anchored] * 3)


def test_it_covers_the_dropouts_whom_the_plan_gives_no_event():
    frame = frame_of("synthetic")
    plan = replace(PLANS["synthetic"], covariates=["base"], estimators=["cmi_ccov"])
    rescued = frame.assign(event_week=frame.event_week.where(frame.event_reason == "rescue"))
    results = analyze(
        rescued, replace(plan, intercurrent={"strategy": "hypothetical", "visit": "event_week"})
    )
    discarded = rescued.assign(y=rescued.y.mask(rescued.week >= rescued.event_week))
    by_default = analyze(discarded, replace(plan, intercurrent={"strategy": "jump_to_reference"}))
    ours = diagnostics.reference_based(results).query("strategy == 'jump_to_reference'")
    ours = ours[ours.variance == "robust"]
    assert_allclose(ours.estimate, [row.estimate for row in by_default.primaries], rtol=0.02)
    assert (ours.imputed > diagnostics.intercurrent_events(results.trial).n.max()).all()


def test_it_is_for_continuous_outcomes_with_gaps():
    assert not diagnostics.has_reference_based(run(make_trial()))
    with pytest.raises(CarError, match="needs a continuous outcome"):
        diagnostics.reference_based(run(as_binary(make_trial()), event="Yes"))


def test_the_assumed_paths():
    control, treated = np.zeros(4), np.array([1.0, 2, 3, 4])
    covariance = 0.5 ** np.abs(np.subtract.outer(range(4), range(4)))
    expected = {
        "hypothetical": [1, 2, 3, 4],
        "jump_to_reference": [1, 2, 0, 0],
        "copy_reference": [1, 2, 1, 0.5],
        "copy_increments": [1, 2, 2, 2],
    }
    for strategy, path in expected.items():
        assert_allclose(
            diagnostics.assumed_means(strategy, control, treated, covariance, 2), path, atol=1e-12
        )

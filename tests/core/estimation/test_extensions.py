"""Complete cases, patterns, several arms, binary outcomes and missing outcomes.

tests/app/report/test_scripts.py checks their standard errors against R.
"""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from carcore import CarError, diagnostics
from tests.support import as_binary, make_trial, numbers, run


def test_complete_cases_are_the_trial_of_the_complete():
    frame = make_trial()
    ours, theirs = run(frame, estimators=["tom_cc"])["tom_cc"], run(frame.dropna())["tom_ccov"]
    assert_allclose(
        [ours.estimate, ours.se, ours.n], [theirs.estimate, theirs.se, len(frame.dropna())]
    )
    assert ours.status == "caution"


def test_patterns_are_combined_and_thin_ones_pooled():
    frame = make_trial(n=600, gaps=0)
    frame.loc[frame.index % 5 == 0, "lab"] = np.nan
    frame.loc[[1, 2, 3], "smoker"] = None
    assert "too thin" in run(frame, estimators=["lin_mpm"])["lin_mpm"].notes[0]
    frame.loc[[6, 7, 8], "age"] = np.nan
    pooled = frame.smoker.isna() | frame.age.isna()
    groups = frame[pooled], frame[~pooled & frame.lab.isna()], frame.dropna()
    parts = [run(group, estimators=["fisher_ccov"])["fisher_ccov"] for group in groups]
    share, estimate, se = np.array([[p.n / 600, p.estimate, p.se] for p in parts]).T
    ours = run(frame, estimators=["fisher_mpm"])["fisher_mpm"]
    assert ours.estimate == pytest.approx(share @ estimate)
    assert ours.se**2 == pytest.approx(
        share**2 @ se**2 + share @ (estimate - ours.estimate) ** 2 / 600
    )
    assert "pooled" in " ".join(ours.notes)


def test_several_arms_average_over_all_patients():
    frame = make_trial(n=300, arms=("control", "a", "b", "b"), gaps=0).assign(
        y=lambda d: d.y / 9 + d.age % 3
    )
    results = run(frame, covariates=["age"], primary="lin_ccov")
    fit = smf.ols("y ~ arm * (site + age)", frame).fit()
    means = {arm: fit.predict(frame.assign(arm=arm)).mean() for arm in results.trial.arms}
    for each in results.primaries:
        assert_allclose([each.arm_mean, each.control_mean], [means[each.arm], means["control"]])
    p_values = [each.p_value for each in results.primaries]
    assert_allclose(
        [each.p_holm for each in results.primaries], multipletests(p_values, method="holm")[1]
    )
    ancova = smf.ols("y ~ arm + site + age", frame).fit()
    assert results["fisher_ccov"].arm_mean == pytest.approx(
        ancova.predict(frame.assign(arm="a")).mean()
    )
    with pytest.raises(CarError, match="for two arms"):
        run(frame, variance="paper")


@pytest.mark.parametrize(
    ("yes", "no", "event"),
    [(1, 0, None), (1, 2, 1), ("dead", "alive", "Dead"), (True, False, None)],
)
def test_binary_outcome_in_any_coding(yes, no, event):
    frame = as_binary(make_trial())
    recoded = frame.assign(y=frame.y.map({"Yes": yes, "No": no}))
    assert_allclose(numbers(run(recoded, event=event)), numbers(run(frame, event="Yes")))


def test_the_event_is_never_guessed():
    frame = as_binary(make_trial())
    for recoded in (frame, frame.assign(y=1 + (frame.y == "No"))):
        with pytest.raises(CarError, match="Name the value to count"):
            run(recoded)
    with pytest.raises(CarError, match="needs a binary outcome"):
        run(make_trial(), primary="logistic_mim")


def test_logistic_effects_are_marginal():
    frame = as_binary(make_trial(gaps=0), 0.5).assign(
        y=lambda d: 1 * ((d.y == "Yes") ^ (d.index % 7 == 0))
    )
    fit = smf.logit("y ~ arm + site + age + lab + smoker", frame).fit(disp=False, tol=1e-12)
    control, treated = (fit.predict(frame.assign(arm=arm)).mean() for arm in ("control", "treated"))
    results = run(frame)
    ours = [
        results.get("logistic_mim", measure=m).estimate
        for m in ("difference", "risk_ratio", "odds_ratio")
    ]
    odds_ratio = treated / (1 - treated) * (1 - control) / control
    assert_allclose(ours, [treated - control, treated / control, odds_ratio], rtol=1e-7)


def test_arm_without_events_has_no_ratio():
    frame = make_trial().assign(y=lambda d: 1 * ((d.arm == "control") & (d.index % 10 == 0)))
    results = run(frame)
    assert results["logistic_ccov"].estimate == pytest.approx(-0.2, abs=0.01)
    assert '"treated" has 0 events' in " ".join(results.primary.notes)
    for measure in ("risk_ratio", "odds_ratio"):
        assert 'arm "treated"' in results.get("logistic_mim", measure=measure).notes[0]
        assert not results.get("logistic_mim", measure=measure).available


def test_separation():
    frame = make_trial(gaps=0).assign(y=lambda d: 1 * (d.index % 3 == 0))
    frame.loc[[1, 2, 4], "lab"] = np.nan
    partial = run(frame)["logistic_mim"]
    assert "separation" in partial.notes[0]
    assert 0.04 < partial.se < 0.08
    assert not run(frame.assign(y=1 * (frame.age > 50)))["logistic_mim"].available


def test_weighting_matches_statsmodels():
    frame = make_trial(n=600, gaps=0)
    frame["seen"] = 1 * (np.random.default_rng(1).random(600) < frame.age / 70)
    frame["y"] = frame.y.where(frame.seen == 1)
    chance = smf.logit("seen ~ arm + site + age", frame).fit(disp=False, tol=1e-12).predict()
    fit = smf.wls(
        "y ~ arm * (site + age)", frame[frame.seen == 1], weights=1 / chance[frame.seen == 1]
    ).fit()
    effect = (
        fit.predict(frame.assign(arm="treated")) - fit.predict(frame.assign(arm="control"))
    ).mean()
    results = run(
        frame, covariates=["age"], missing_outcome="weight", estimators=["lin_mim", "adaptive_mim"]
    )
    assert (results["lin_mim"].estimate, results["lin_mim"].n) == (pytest.approx(effect), 600)
    assert "cannot weight" in results["adaptive_mim"].notes[0]


def test_weighting_without_missing_outcomes_changes_nothing():
    assert_allclose(
        numbers(run(make_trial(), missing_outcome="weight")), numbers(run(make_trial()))
    )


def test_weighting_cannot_invent_a_stratum_without_outcomes():
    frame = make_trial().assign(y=lambda d: np.where(d.site == "C", np.nan, d.index % 5 > 0))
    results = run(frame, covariates=[], missing_outcome="weight")
    assert results["fisher_none"].control_mean == pytest.approx(0.8)
    assert not results["logistic_mim"].available
    assert 'stratum "C"' in results["logistic_mim"].notes[0]


def test_extreme_weights_bring_a_caution():
    frame = make_trial(n=600).assign(y=lambda d: d.y.where((d.age < 55) | (d.index % 40 == 0)))
    assert "extreme" in " ".join(run(frame, missing_outcome="weight").primary.notes)


def test_tipping_point_puts_an_end_of_the_interval_at_zero():
    frame = make_trial().assign(y=lambda d: d.y.mask(d.index % 8 == 1))  # a quarter of the treated
    results = run(frame)
    ((arm, shifted, missing, shift),) = diagnostics.tipping_points(results).itertuples(index=False)
    assert (arm, shifted, missing) == ("treated", "treated", 30)
    primary = results.primary
    critical = (primary.ci_high - primary.estimate) / primary.se
    se = np.sqrt(primary.se**2 + shift**2 * 0.25 * 0.75 / 120)
    assert primary.estimate + shift / 4 == pytest.approx(critical * se)
    curve = diagnostics.tipping_curve(results, arm, shifted)
    assert np.interp(shift, curve["shift"], curve.ci_low) == pytest.approx(0, abs=1e-3)


def test_no_tipping_point_where_the_risk_would_leave_zero_to_one():
    frame = as_binary(make_trial()).assign(y=lambda d: d.y.mask(d.index < 20))
    assert diagnostics.tipping_points(run(frame, event="Yes"))["shift"].isna().tolist() == [
        True,
        True,
    ]


def test_censored_time_is_called_out():
    frame = make_trial().rename(columns={"y": "time"}).assign(status=lambda d: d.index % 2)
    assert "looks like a censoring column" in run(frame, outcome="time").notes[0]
    any_name = frame.rename(columns={"time": "onset_sensory", "status": "nerve_block_censor"})
    assert "nerve_block_censor" in run(any_name, outcome="onset_sensory").notes[0]
    assert not run(any_name, outcome="onset_sensory", outcome_type="continuous").notes
    assert not run(frame.drop(columns="status"), outcome="time").notes

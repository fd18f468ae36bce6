from dataclasses import replace

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.stats.proportion import confint_proportions_2indep

from carcore import CarError, diagnostics, prepare
from tests.support import PLAN, REPEATED, VISITS, make_trial, run

FRAME = make_trial(n=600)
TRIAL = prepare(FRAME, PLAN)
GAPS = FRAME[list(PLAN.covariates)].isna()


def test_shares_missing():
    assert diagnostics.missing_by_covariate(TRIAL).missing.tolist() == GAPS.sum().tolist()
    assert_allclose(diagnostics.missing_by_group(TRIAL, "arm"), GAPS.groupby(FRAME.arm).mean().T)
    assert_allclose(
        diagnostics.missing_by_group(TRIAL, "stratum"), GAPS.groupby(FRAME.site).mean().T
    )
    assert diagnostics.complete_case_loss(TRIAL).lost.sum() == 600 - len(FRAME.dropna())


def test_patterns():
    table = diagnostics.missing_patterns(TRIAL)
    expected = GAPS.apply(lambda row: tuple(row.index[row]), axis=1).value_counts()
    assert dict(zip(table.missing, table.patients, strict=True)) == expected.to_dict()


def test_map_of_20000_patients_is_small_and_loses_no_gap():
    frame = make_trial(n=20_001)
    shares = diagnostics.missing_map(prepare(frame, PLAN))
    sizes = np.diff([*shares.columns.get_level_values("patient"), 20_002])
    assert shares.shape[1] <= 402
    assert shares.loc["lab"] @ sizes == pytest.approx(frame.lab.isna().sum())


def test_missingness_by_arm_is_newcombe_with_bonferroni():
    control, treated = GAPS.lab.groupby(FRAME.arm).sum()
    expected = confint_proportions_2indep(treated, 300, control, 300, method="newcomb", alpha=0.025)
    table = diagnostics.missingness_by_arm(TRIAL)
    assert_allclose([table.ci_low[0], table.ci_high[0]], expected)
    assert not table.differs.any()
    biased = FRAME.assign(lab=FRAME.lab.mask((FRAME.arm == "treated") & (FRAME.age > 50)))
    assert diagnostics.missingness_by_arm(prepare(biased, PLAN)).differs.tolist() == [True, False]


def test_missingness_predicts_outcome_within_cells():
    frame = FRAME.assign(gap=1.0 * GAPS.lab, y=FRAME.y + 4 * GAPS.lab)
    table = diagnostics.missingness_predicts_outcome(prepare(frame, PLAN))
    assert table.difference[0] == pytest.approx(
        smf.ols("y ~ gap + arm * site", frame).fit().params.gap
    )
    assert table.differs.tolist() == [True, False]


def test_baseline_table():
    table = diagnostics.baseline_table(TRIAL).set_index(["covariate", "level", "arm"]).sort_index()
    lab = FRAME.groupby("arm").lab
    assert table.smd["lab", "", "treated"] == pytest.approx(
        lab.mean().diff().iloc[1] / np.sqrt(lab.var().mean())
    )
    smokers = FRAME[FRAME.arm == "control"].smoker.value_counts(normalize=True)
    assert table["mean"]["smoker", "yes", "control"] == pytest.approx(smokers["yes"])


def test_stratum_effects_with_their_own_slopes_are_separate_analyses():
    frame = make_trial(n=600, gaps=0)
    for name in ("fisher_ccov_ss", "lin_ccov_ss"):
        table = diagnostics.effects_by_stratum(run(frame, primary=name))
        alone = run(frame[frame.site == "B"])[name]
        assert table.estimate[1] == pytest.approx(alone.estimate)
        assert table.se[1] == pytest.approx(alone.se, rel=2e-3)


def test_stratum_effects_with_common_slopes_match_statsmodels():
    frame = FRAME.assign(treated=1.0 * (FRAME.arm == "treated"))
    fit = smf.ols("y ~ 0 + site + site:treated + age", frame).fit(cov_type="HC2")
    table = diagnostics.effects_by_stratum(run(frame, primary="fisher_ccov"))
    assert_allclose([table.estimate, table.se], [fit.params[3:6], fit.bse[3:6]])


def test_agreement_counts_conclusions():
    frame = FRAME.assign(y=FRAME.lab.fillna(6) * 5 + 0.3 * (FRAME.arm == "treated") + FRAME.age % 1)
    found = diagnostics.agreement(run(frame))
    assert (found.compared, found.agreeing) == (17, 11)  # the six without "lab" cannot tell


def test_fitted_values_of_repeated_measures_are_those_of_the_completers():
    plan = replace(REPEATED, strata=(), covariates=["base", "bmi"])
    trial = prepare(VISITS, plan)
    data = diagnostics.analysis_data(trial)
    completers = data.dropna(subset="y").assign(gap=data.x2.isna(), x2=data.x2.fillna(0))
    assert len(completers) < len(data)
    theirs = smf.ols("y ~ arm * (x1 + x2 + gap)", completers).fit().fittedvalues
    assert_allclose(diagnostics.fitted_values(trial, "lin_mim"), theirs.reindex(data.index))
    with pytest.raises(CarError, match="one of the paper's estimators"):
        diagnostics.fitted_values(trial, "lin_min")

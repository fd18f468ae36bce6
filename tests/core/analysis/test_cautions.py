"""Trials as they are really run. ``benchmarks.cautions`` measures how well each remedy works."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep

from carcore import CarError, diagnostics, prepare
from carcore.simulation import Scenario, resample_trial, simulate
from tests.support import PLAN, make_trial, numbers, run

RNG = np.random.default_rng
FRAME = make_trial(seed=1, n=400).assign(day=range(400))
FACTORS = FRAME.assign(**{name: RNG(i).integers(4, size=400) for i, name in enumerate("fgh")})


def notes(results, name=None):
    return " ".join(results[name or results.primary_estimator].notes)


def test_a_plain_trial_has_no_caution():
    results = run(FRAME, enrolled="day")
    assert (results.primary.status, results.notes) == ("ok", ())


def test_gaps_that_differ_by_arm_caution_the_estimators_that_fill_them():
    results = run(FRAME.assign(lab=FRAME.lab.mask((FRAME.arm == "treated") & (FRAME.lab > 5))))
    for name in ("fisher_imp", "tom_mim"):
        assert 'Gaps in "lab" are more common' in notes(results, name)
    assert results["fisher_ccov"].status == results["lin_none"].status == "ok"


def test_skewness_is_cautioned_until_the_trial_is_large():
    def skewed(n):
        return run(make_trial(n=n).assign(y=RNG(1).gamma(0.5, size=n)))

    assert "the log scale" in notes(skewed(300))
    assert "skewed" not in notes(skewed(3000))


def test_less_skewness_is_cautioned_where_the_arms_are_unequal():
    y = RNG(1).permutation(stats.gamma.ppf((np.arange(120) + 0.5) / 120, 1.2))
    assert 1.3 < stats.skew(y) < 1.9
    equal, unequal = make_trial(n=120), make_trial(n=120, arms=("control", "treated", "treated"))
    assert "skewed" not in notes(run(equal.assign(y=y)))
    assert "skewed" in notes(run(unequal.assign(y=y)))


def test_a_few_patients_with_gaps_and_no_events_raise_no_alarm():
    frame = make_trial(n=300, gaps=0).assign(y=lambda d: 1 * (d.index % 10 == 9))
    frame.loc[np.arange(8) * 31, "lab"] = np.nan
    assert not diagnostics.missingness_predicts_outcome(prepare(frame, PLAN)).differs.any()


def test_additive_factors_match_statsmodels():
    frame = FACTORS.dropna()
    results = run(frame, strata=["site", *"fgh"], strata_model="additive")
    for name, terms in {"fisher_none": "", "fisher_mim": "+ age + lab + smoker"}.items():
        fit = smf.ols(f"y ~ arm + site + C(f) + C(g) + C(h) {terms}", frame).fit(cov_type="HC2")
        assert_allclose(
            [results[name].estimate, results[name].se], [fit.params.iloc[1], fit.bse.iloc[1]]
        )
    assert results.trial.strata == ("All patients",)


def test_resampling_keeps_additive_factors():
    trial = run(FRAME.assign(y=FRAME.y + 30 * (FRAME.site == "A")), strata_model="additive").trial
    scenario = Scenario(resample_trial(trial), 100, design="simple")
    assert simulate(scenario, 50, estimators=["fisher_none"])["fisher_none"].se < 1.5


def test_wasteful_crossing_advises_additive_factors():
    results = run(FACTORS, strata=["site", *"fgh"])
    assert "wastes" in notes(results)
    assert "fewer covariates" not in " ".join([*results.recommendation.reasons, notes(results)])
    assert run(FACTORS, strata=["site", *"fgh"], strata_model="additive").primary.status == "ok"
    assert run(FACTORS, strata=["site", "f"]).primary.status == "ok"


SMALL_SITES = FRAME.assign(site=[*np.repeat(np.arange(30), 3).astype(str), *FRAME.site[90:]])


def test_pooling_by_size_ignores_the_allocation():
    results = run(SMALL_SITES, pool_strata_smaller_than=6)
    assert_allclose(
        numbers(results), numbers(run(FRAME.assign(site=FRAME.site.mask(FRAME.day < 90, "Z"))))
    )
    assert "can cost precision in their 90 patients" in results.notes[0]
    shuffled = SMALL_SITES.assign(arm=RNG(0).permutation(FRAME.arm))
    assert run(shuffled, pool_strata_smaller_than=6).trial.strata == results.trial.strata


def test_pooling_by_arm_counts_still_works_and_says_its_cost():
    results = run(SMALL_SITES, pool_strata_below=2)
    assert_allclose(numbers(results), numbers(run(SMALL_SITES, pool_strata_smaller_than=6)))
    assert "looks at the allocation" in results.notes[0]
    assert "pooled by their arm counts" in notes(results)


def test_a_stratum_without_an_arm_is_said_to_bias():
    assert "the estimate is biased" in notes(run(FRAME.assign(site=["D", *FRAME.site[1:]])))


def test_a_change_of_ratio_is_found_and_a_period_stratum_mends_it():
    arm = [*["control", "treated"] * 100, *(["control", "treated", "treated"] * 67)[:200]]
    frame = FRAME.assign(arm=arm, period=FRAME.day >= 200).sample(frac=1, random_state=0)
    assert 'seems to change near "day" 20' in notes(run(frame, strata=[], enrolled="day"))
    assert "seems to change" not in notes(run(frame, strata=["period"], enrolled="day"))


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", None])
def test_dates_order_the_patients(form):
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(399 - FRAME.day, "D")
    trial = run(FRAME.assign(day=dates.dt.strftime(form) if form else dates), enrolled="day").trial
    assert trial.enrolment.analysed.tolist() == list(range(399, -1, -1))


@pytest.mark.parametrize(
    ("day", "message"),
    [
        (["01/02/2020", "02/01/2020"] * 200, "day first or month first"),
        (FRAME.day.mask(FRAME.day == 4), "row 5"),
    ],
)
def test_an_unclear_order_is_refused(day, message):
    with pytest.raises(CarError, match=message):
        run(FRAME.assign(day=day), enrolled="day")


def test_a_mistyped_value_is_pointed_out_with_its_row():
    frame = FRAME.assign(age=FRAME.age.mask(FRAME.day == 6, 540).mask(FRAME.day == 9, 610))
    assert '"age" is 540 in row 7 and 610 in row 10' in prepare(frame, PLAN).warnings[0]
    skewed = (FRAME.assign(age=RNG(seed).lognormal(size=400)) for seed in range(30))
    assert sum(bool(prepare(frame, PLAN).warnings) for frame in skewed) <= 1


def test_strata_with_few_events_get_agresti_caffo():
    frame = FRAME.assign(y=1 * ((FRAME.site != "A") & (FRAME.day % 5 < 2)))
    table = diagnostics.effects_by_stratum(run(frame))
    expected = confint_proportions_2indep(0, 67, 0, 67, method="agresti-caffo")
    assert_allclose(table.loc[0, ["ci_low", "ci_high"]].tolist(), expected)
    assert table.interval.tolist() == ["Agresti-Caffo", "robust", "robust"]


def test_a_binary_tipping_point_is_what_refitting_gives():
    frame = FRAME.assign(y=(1.0 * (FRAME.day // 2 % 20 < [7, 10] * 200)).mask(FRAME.day < 80))
    plain = {"strata": [], "covariates": [], "estimators": ["fisher_none"]}

    def filled(treated, control):
        events = np.arange(80) // 2 < [control, treated] * 40
        return run(frame.assign(y=[*1.0 * events, *frame.y[80:]]), **plain).primary

    results = run(frame, **plain)
    row = diagnostics.tipping_points(results).iloc[0]
    assert (row.shifted_arm, row.assumed) == ("treated", 20)
    assert [filled(row.events + more, 14).excludes_null for more in (0, 1)] == [False, True]
    for cell in diagnostics.tipping_grid(results, "treated").iloc[::16].itertuples():
        expected = filled(cell.events_arm, cell.events_control)
        assert_allclose([cell.ci_low, cell.side], [expected.ci_low, expected.side])


def test_a_covariate_that_the_treatment_moved_is_cautioned():
    frame = make_trial()
    later = frame.assign(age=frame.age + 8 * (frame.arm == "treated"))
    assert 'differ in "age" far more than randomization' in " ".join(run(later).primary.notes)
    assert run(later)["fisher_none"].status == "ok"
    plain = [run(make_trial(seed), estimators=["fisher_mim"]).primary for seed in range(20)]
    assert not [note for primary in plain for note in primary.notes if "far more" in note]

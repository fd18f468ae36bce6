"""What keeps a first analysis short, and a large trial's output small."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from openpyxl import load_workbook
from pypdf import PdfReader

from carapp import report
from carapp.cli import main
from carapp.examples import EXAMPLES
from carapp.figures import small_trial
from carapp.figures.drawing import static
from carapp.figures.trial.forests import estimator_forests
from carapp.report.content import build_report
from carapp.wording.results.provenance import Provenance
from carcore import Plan, analyze, diagnostics, read_table
from carcore.preparation import Selection, adam_parameters, adam_plan, adam_visits
from tests.support import make_trial, run, shared


def test_the_command_needs_no_plan_and_saves_one(tmp_path, capsys):
    make_trial().rename(columns={"age": "age, years"}).to_csv(
        data := tmp_path / "t.csv", index=False
    )
    start, saved = ["analyze", str(data), "--format=csv"], str(tmp_path / "plan.json")
    roles = ["--outcome=y", "--treatment=arm", "--strata=site", '--covariates="age, years"']
    assert main([*start, *roles, "--save-plan", saved]) == 0
    first = capsys.readouterr().out
    assert Plan.load(saved).covariates == ("age, years",)
    assert main([*start, "--plan", saved]) == 0
    assert capsys.readouterr().out == first
    for wrong, said in (
        ([roles[0]], "--outcome and --treatment"),
        (["--plan", saved, roles[0]], "not both"),
    ):
        assert main([*start, *wrong]) == 2
        assert said in capsys.readouterr().err


def test_the_adam_proposal_keeps_everyone_randomized():
    rows = Selection(table := read_table(shared("formats/adadas.dsjc")))
    parameter = next(iter(adam_parameters(rows)))
    assert "Baseline" not in adam_visits(rows, parameter)
    visit = adam_visits(rows, parameter)[-1]
    trial = analyze(table, Plan(**adam_plan(rows, parameter, visit))).trial
    assert (parameter, visit, trial.plan.outcome) == ("ACTOT", "Week 24", "CHG")
    assert trial.randomized.tolist() == [86, 84, 84]
    assert trial.with_outcome.tolist() == [65, 41, 49]
    assert not adam_parameters(Selection(EXAMPLES["opt"].table()))


def test_many_centres_give_a_short_plot_and_a_short_report():
    frame = pd.concat([make_trial()] * 3, ignore_index=True)
    frame["site"] = np.random.default_rng(1).geometric(0.02, len(frame))
    results = run(frame)
    (forest,) = estimator_forests(results, results.main)
    assert "not available" not in [row.text for row in forest.rows]
    assert "pool" in forest.left_out[0].lower()
    content = build_report(results, Provenance())
    assert len(PdfReader(io.BytesIO(report.render(content, "pdf"))).pages) <= 6
    book = load_workbook(io.BytesIO(report.render(content, "xlsx")))
    for sheet in ("Patients by stratum", "Effects by stratum"):
        assert book[sheet].max_row == 1 + frame.site.nunique()


def test_the_funnel_holds_most_strata_of_a_uniform_effect():
    rng, site = np.random.default_rng(2), np.repeat(np.arange(300), np.arange(300) // 3 + 20)
    arm = np.arange(len(site)) % 2
    frame = pd.DataFrame({"site": site, "arm": arm, "y": arm + rng.normal(size=len(site))})
    results = analyze(frame, Plan("y", "arm", strata=["site"]))
    strata, band = diagnostics.effects_by_stratum(results), diagnostics.funnel_limits(results, "1")
    low, high = (np.interp(strata.n, band.n, band[end]) for end in ("low", "high"))
    assert 0.92 < strata.estimate.between(low, high).mean() < 0.98


def test_an_exported_forest_stands_alone():
    results = analyze(EXAMPLES["opt"].table(), EXAMPLES["opt"].plan)
    (forest,) = estimator_forests(results, results.main)
    pdf = static.render(forest.standing_alone(), "pdf")
    text = " ".join(PdfReader(io.BytesIO(pdf)).pages[0].extract_text().split())
    for said in (
        "n = 339",
        "n = 320",
        "Diamond",
        "analysis of covariance",
        "tyranny-of-the-minority",
    ):
        assert said in text


@pytest.mark.parametrize(
    ("regression", "formula", "weights"),
    [
        ("fisher", "arm + x + gap", (1, 1)),
        ("lin", "arm * (x + gap)", (1, 1)),
        ("tom", "arm + x + gap", (4, 1)),
    ],
)
def test_the_pictures_lines_are_those_of_least_squares(regression, formula, weights):
    frame = small_trial.small_trial(1.2)
    results = small_trial.fit(frame, regression, "mim", 2)
    filled = frame.assign(gap=frame.x.isna(), x=frame.x.fillna(2))
    theirs = smf.wls(
        f"y ~ {formula}", filled, weights=np.where(frame.arm == "Control", *weights)
    ).fit()
    ours = diagnostics.fitted_values(results.trial, results.primary_estimator)
    np.testing.assert_allclose(ours, theirs.fittedvalues)

    def moved(gaps):
        first, second = (
            small_trial.fit(frame, regression, gaps, fill).primary.estimate for fill in (2, 9)
        )
        return abs(first - second)

    assert moved("mim") < 1e-9 < moved("imp")

"""The learned estimators in the app, the report and the R script."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from carapp.report.content import build_report
from carapp.report.scripts.r_script import r_script
from carapp.wording.results.learned import what_was_learned
from carapp.wording.results.provenance import Provenance
from carapp.workspace.simulations import check_work
from carcore import CarError
from carcore.simulation import Scenario
from tests.app.widgets.test_pages import click, text, visit
from tests.support import PLAN, make_trial, run


def test_also_compute_says_what_mattered():
    app = visit("Estimators", make_trial(n=120))
    assert "mattered" not in text(app)
    shown = text(app.multiselect("extras").set_value(["Lasso (extension)"]).run())
    assert 'when it is shuffled: "lab"' in shown  # its slope is the steepest by far
    assert '"smoker" (' not in shown
    assert "Other random folds would move" in shown


def test_nothing_is_said_to_matter_on_noise():
    frame = make_trial(n=120).assign(y=np.random.default_rng(1).normal(size=120))
    (said,) = what_was_learned(run(frame, estimators=["lasso_mim"]))
    assert "No single covariate" in said


def test_a_learned_primary_is_reported_and_r_says_what_it_cannot_check():
    frame = make_trial(n=120)
    frame.loc[:5, "y"] = np.nan
    results = run(frame, primary="lasso_mim", estimators=["lin_none"])
    blocks = build_report(results, Provenance()).blocks
    said = " ".join(getattr(block, "text", "") for block in blocks)
    assert "a lasso with 10 folds" in said
    assert "What mattered" in said
    assert "CANNOT check" in r_script(results)


def test_too_many_regressors_offer_the_lasso():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 201))).add_prefix("x")
    app = visit("Home", make_trial(n=60).join(wide))
    work = app.session_state["workspace"]
    work.load_plan(replace(PLAN, covariates=["age", *wide]).to_json().encode())
    assert "limit is 200" in text(app.switch_page("pages/Mapping.py").run())
    click(app, "Use the lasso")
    assert work.results().primary.available


def test_the_app_caps_simulations_of_them():
    check_work(Scenario(), 1000, ["adaptive_mim"])
    with pytest.raises(CarError, match="more work than the app takes on"):
        check_work(Scenario(), 1000, ["learned_mim"])

"""The Planning page, ``car-adjust power``, and their words."""

import io
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from carapp.cli import main
from carapp.cli.arguments import parser
from carapp.wording.planning import sample_size as words
from carcore import prepare
from carcore.planning import Assumptions, power_table, read_pilot, sample_size
from tests.app.widgets.test_pages import click, text, visit
from tests.support import PLAN, make_trial

MEANS = Assumptions(effect=0.5, sd=1)
TIMES = Assumptions(
    hazard_ratio=0.7, control_median=12, accrual=18, follow_up=12, time_unit="months"
)
RATES = Assumptions(rate_ratio=0.7, control_rate=1.5, dispersion=0.8, follow_up=1)


def command(capsys, line):
    code = main(line.split())
    return code, capsys.readouterr()


@pytest.fixture
def pilot_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_trial().to_csv("trial.csv", index=False)
    (tmp_path / "plan.json").write_text(PLAN.to_json())
    return "--data trial.csv --plan plan.json"


def test_the_command_gives_sizes_and_powers(capsys):
    line = "power --effect 0.5 --sd 1 --r2 0.5 --allocation 2:1 --format csv"
    table = pd.read_csv(io.StringIO(command(capsys, line)[1].out), index_col="method")
    assert list(table)[:2] == ["n", "power"]
    assert table.loc["unadjusted", ["n", "n_treated"]].tolist() == [144, 96]
    table = pd.read_csv(io.StringIO(command(capsys, f"{line} --n 74")[1].out), index_col="method")
    assert table.power["adjusted"] == pytest.approx(0.8, abs=0.01)


def test_the_command_fills_in_from_a_trial(capsys, pilot_files):
    given = read_pilot(prepare(make_trial(), PLAN)).assumptions(effect=1, r2=0.1)
    code, printed = command(capsys, f"power --effect 1 --r2 0.1 {pilot_files}")
    assert code == 0
    assert words.protocol(given, sample_size(given)) in printed.out
    assert "out of sample" in printed.err


def test_the_command_resamples_with_a_stated_effect(capsys, pilot_files):
    printed = command(capsys, f"simulate {pilot_files} --effect -0.7 --n 80 --replicates 40")[1]
    assert "For a true difference of −0.7 its power" in printed.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--effect 1", "Describe one outcome"),
        ("--effect 1 --sd 1 --power 80", "such as 0.8"),
        ("--effect 1 --sd 1 --n 0", "from 4 to"),
        ("--effect 1 --data trial.csv", "both --data and --plan"),
        ("--effect 1 --sd 1 --allocation 1:2:2", "equal parts"),
        ("--effect 1 --sd 1 --allocation 1:1:2 --treated-arms 3", "different numbers"),
        ("--effect 1 --sd 1 --accrual 12", '"accrual" is for a time to event'),
    ],
)
def test_a_mistake_exits_2(capsys, options, cause):
    code, printed = command(capsys, f"power {options}")
    assert (code, printed.out) == (2, "")
    assert cause in printed.err


@pytest.mark.parametrize(
    ("given", "said", "unsaid"),
    [
        (replace(MEANS, covariates=0), "will not adjust", "slopes"),
        (replace(MEANS, covariates=9, r2=0.01), "saves nothing here", "fewer"),
        (replace(MEANS, covariates=9), "No gain from adjustment is assumed", "explain"),
        (replace(MEANS, r2=0.4, missing=0.25), "It is assumed to be missing", "without gaps"),
        (replace(MEANS, r2=0.4, missing=0.25), "leaves 30% explained", "lost"),
        (replace(MEANS, covariates=80, missing=0.5), "and leave too few", "nan"),
        (replace(MEANS, margin=1, benefit="lower"), "one-sided test at the 2.5%", "to detect"),
        (replace(MEANS, effect=0, margin=1), "power to show non-inferiority, count", "better"),
        (replace(MEANS, ratio=(1, 2), covariates=0), "2:1 to treatment and control (96 and", "1:2"),
        (Assumptions(effect=-0.01, control_risk=0.3), "−1 percentage point,", "noncentral"),
        (Assumptions(hazard_ratio=0.7, event_share=0.6), "60% of those analysed", "outcome's"),
        (TIMES, "the analysis is 12 months after the last", "every patient can be"),
        (TIMES, "Schoenfeld's formula gives 247.", "with it"),
        (replace(TIMES, r2=0.5), "247 without adjustment, and 124 with it", "outcome's"),
        (replace(TIMES, accrual=0, follow_up=1), "followed for 1 month.", "evenly"),
        (replace(TIMES, follow_up=0), "the analysis is when that ends", "after the last"),
        (replace(TIMES, loss=0.1, loss_by=6, time_unit=None), "10% by 6 time units", "no loss"),
        (replace(TIMES, margin=1.3), "Wald test", "log-rank test"),
        (replace(RATES, dispersion=0), "Poisson counts", "Schoenfeld"),
        (replace(RATES, time_unit="years"), "1.5 per patient-year", "Poisson"),
        (Assumptions(odds_ratio=4, control_shares=(0.5, 0.5)), "win odds of 1.86", "events"),
        (
            replace(MEANS, dropout_by_visit=(0, 0.2)),
            "0% and 20% of patients to have left",
            "nobody",
        ),
        (replace(MEANS, dropout_by_visit=(0, 0)), "nobody leaves", "taken as"),
        (replace(MEANS, treated_arms=2), "two-sided test at the 2.5% level", "No allowance"),
        (
            replace(MEANS, treated_arms=2, margin=1, benefit="lower"),
            "claim within 2.5%",
            "within 5%",
        ),
        (replace(MEANS, treated_arms=3, multiplicity="none"), "1:1:1:1 to 3 treatments", "Holm"),
        (replace(MEANS, cluster_size=11, icc=0.1), "design effect of 2.00", "on average"),
    ],
)
def test_the_words_follow_the_assumptions(given, said, unsaid):
    table = sample_size(given)
    lead = words.answer(given, table, 0.8), words.price_of_dropping(given, table, 0.8)
    everything = " ".join([*lead, words.protocol(given, table)])
    assert said in everything
    assert unsaid not in everything


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (replace(TIMES, hazard_ratio=0.2), "Fewer than 10 events are"),
        (Assumptions(effect=0.25, control_risk=0.7), "or patients without one"),
        (replace(MEANS, effect=1, cluster_size=50, icc=0.01), "fewer than 12 clusters"),
        (replace(RATES, r2=0.6), "at most 55%"),
        (TIMES, None),
        (replace(RATES, r2=0.5), None),
    ],
)
def test_a_weak_calculation_is_cautioned(given, said):
    cautions = words.cautions(given, sample_size(given))
    assert [said in caution for caution in cautions] == ([True] if said else [])


def test_every_assumption_has_an_option():
    options = vars(parser().parse_args(["power"]))
    assert not [field.name for field in fields(Assumptions) if field.name not in options]


def test_an_allocation_can_name_every_arm(capsys):
    spelt_out = command(capsys, "power --effect 0.5 --sd 1 --allocation 1:1:2")
    assert spelt_out == command(
        capsys, "power --effect 0.5 --sd 1 --allocation 1:2 --treated-arms 2"
    )
    assert "R² is 0, so no gain" in spelt_out[1].err


def test_too_few_patients_get_no_paragraph():
    given = replace(MEANS, covariates=10)
    assert "too few" in words.answer(given, power_table(given, 12), None)
    assert not words.protocol(given, power_table(given, 12))


def test_the_page_works_without_data():
    app = visit("Planning")
    assert "counting on no gain from adjustment" in text(app)
    assert "than the 128 needed" in text(app.number_input("planning r2").set_value(0.4).run())
    assert "Schoenfeld" in text(app.radio("planning outcome").set_value("time_to_event").run())
    assert "With 200 patients" in text(app.radio("planning find").set_value("Power").run())
    assert "R² must be" in text(app.number_input("planning r2").set_value(40.0).run())


def test_the_page_asks_only_what_the_outcome_needs():
    app = visit("Planning")
    own_fields = {
        "continuous": "SD",
        "binary": "Control risk, %",
        "time_to_event": "Accrual",
        "count": "Dispersion k",
        "ordinal": "Odds ratio",
        "repeated": "Correlation of visits",
    }
    for kind, label in own_fields.items():
        app.radio("planning outcome").set_value(kind).run()
        asked = {field.label for field in app.number_input} & set(own_fields.values())
        assert asked == ({label, "SD"} if kind == "repeated" else {label})
        assert "A total of" in text(app)
    assert "takes numbers" in text(app.text_input("planning dropout_by_visit").set_value("x").run())
    app.radio("planning outcome").set_value("binary").run()
    assert "design effect" in text(app.radio("planning randomized").set_value("clusters").run())


def test_a_trial_fills_in_all_but_the_effect_and_edits_are_kept():
    app, pilot = visit("Planning", make_trial()), read_pilot(prepare(make_trial(), PLAN))
    assert 'Fill in "Difference"' in text(app)
    n = sample_size(pilot.assumptions(effect=1)).n.iloc[-1]
    assert f"Randomize {n} " in text(app.number_input("planning effect").set_value(1.0).run())
    assert "explain 1% of" in text(app.number_input("planning r2").set_value(0.01).run())
    assert f"Randomize {n} " in text(click(app, "Fill in again"))


def test_an_effect_is_not_carried_to_another_scale():
    app = visit("Planning", make_trial().assign(y=np.exp(make_trial().y / 10)))
    app.number_input("planning effect").set_value(3.0).run()
    app.session_state["workspace"].choose("transform", "log")
    assert 'Fill in "Difference"' in text(app.run())


def test_a_trial_that_is_no_pilot_leaves_the_page_working():
    shown = text(visit("Planning", make_trial().assign(y=np.pi)))
    assert "Nothing was filled in" in shown
    assert "Randomize" in shown


def test_resampling_is_marked_as_planning():
    app = visit("Planning", make_trial(), **{"planning part": "Resampling study"})
    app.number_input("own trials").set_value(100)
    app.number_input("own effect").set_value(0.5)
    app.session_state["planning part"] = "Resampling study"
    shown = text(click(app, "Run the resampling"))
    assert "after the fact" in shown
    assert "fewer patients" in shown
    assert "For a true difference of 0.5 its power" in shown


def test_repeated_measures_fill_in_a_size_but_are_not_resampled():
    app = visit("Home", make_trial().assign(early=lambda d: d.y / 2 + np.sin(d.index)))
    app.session_state["workspace"].choose("visits", {"columns": ["early", "y"]})
    app.switch_page("pages/Planning.py").run()
    assert "all 2 visits" in text(app.number_input("planning effect").set_value(1.0).run())
    app.radio("planning outcome").set_value("count").run()
    assert "of another type" in text(app.number_input("planning rate_ratio").set_value(0.7).run())
    app.session_state["planning part"] = "Resampling study"
    assert "The resampling study is for" in text(app.run())


def test_the_plans_design_and_labels_reach_the_page():
    app = visit("Home", make_trial())
    app.session_state["workspace"].choose("design", "minimization")
    app.session_state["workspace"].choose("labels", {"y": "Pain score"})
    assert 'come from "Pain score"' in text(app.switch_page("pages/Planning.py").run())
    app.session_state["planning part"] = "Resampling study"
    assert app.run().selectbox("own design").value == "minimization"

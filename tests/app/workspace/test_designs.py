"""Answers about clusters and competing events go into the plan, and stay there."""

from dataclasses import replace

import numpy as np
import pytest

from carapp.cli import main
from carapp.workspace import Workspace
from carcore import CarError
from tests.app.workspace.test_question import opened
from tests.designs import CLINICS, COMPETING, FOLDER, frame_of, make_clinics
from tests.support import make_trial


def answer(work, number):
    (guess,) = work.trial().guesses
    work.choices.answer(list(guess.answers.values())[number])


def test_declaring_clusters_drops_the_choices_that_need_independent_patients():
    plan = replace(CLINICS, cluster=None, missing_outcome="weight", primary="lin_mim")
    work = opened(make_clinics(), plan)
    with pytest.raises(CarError, match="Were these groups randomized whole"):
        work.results()
    answer(work, 0)
    assert work.results().primary_estimator == "cluster_mim"
    assert "left out" in work.messages[-1]
    work.choose("average_over", "clusters")
    work.choose("cluster", False)
    assert work.results().primary_estimator == "fisher_mim"


@pytest.mark.parametrize(
    ("frame", "plan", "key", "value"),
    [
        (make_clinics(), replace(CLINICS, cluster=None), "cluster", False),
        (frame_of("synthetic_competing"), replace(COMPETING, competing=None), "competing", ()),
    ],
)
def test_a_no_survives_saving_and_a_new_file(frame, plan, key, value):
    work = opened(frame, plan)
    answer(work, -1)
    again = opened(frame, work.plan())
    again.open("later.csv", frame[:-1].to_csv(index=False).encode())
    assert getattr(again.plan(), key) == value
    assert not again.trial().guesses and "lacks" not in " ".join(again.messages)


def test_a_margin_does_not_pass_from_a_hazard_ratio_to_an_incidence():
    plan = replace(COMPETING, competing=None, benefit="higher", margin=1.3)
    work = opened(frame_of("synthetic_competing"), plan)
    answer(work, 0)
    assert (work.trial().measure, work.plan().margin) == ("cif_difference", None)
    work.choose("margin", 0.1)
    work.choices.set_horizon(None)
    assert (work.trial().measure, work.plan().margin) == ("hazard_ratio", None)


def test_the_command_takes_both_without_a_plan(capsys):
    roles = ["--outcome=y", "--treatment=arm", "--cluster=clinic"]
    assert main(["analyze", str(FOLDER / "synthetic_clusters.csv"), *roles]) == 0
    assert "intracluster correlation is 0.085" in capsys.readouterr().out
    roles = ["--outcome=months", "--treatment=arm", "--status=status", "--event=relapse"]
    data = str(FOLDER / "synthetic_competing.csv")
    assert main(["analyze", data, *roles, "--control=0", "--competing=death"]) == 0
    assert "cause-specific hazard ratio" in capsys.readouterr().out


def test_an_id_that_is_chosen_as_the_stratum_pairs_the_rows():
    frame = make_trial(n=80).drop(columns="site").assign(id=np.arange(80) // 2)
    work = Workspace()
    work.open("eyes.csv", frame.to_csv(index=False).encode())
    assert work.draft["subject"] == "id"
    work.choose("strata", ["id"])
    assert "matched sets" in work.messages[-1]
    assert work.results().trial.is_paired
    assert work.results().primary.status == "ok"

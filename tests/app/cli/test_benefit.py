"""``power`` takes the words for a margin that ``analyze`` takes."""

from dataclasses import replace

import pytest

from carapp.cli import main
from tests.cases import CASES
from tests.support import PLAN, make_trial

CASE = CASES / "benefit-differs-in-power"
DATA = str(CASE / "data.csv")
CASE_PLAN = f"--plan={CASE / 'plan.json'}"


def power(capsys, *options):
    assert main(["power", *options]) == 0
    return capsys.readouterr()


@pytest.mark.parametrize(
    ("margin", "of_the_time", "of_the_hazard"),
    [(1.3, "higher", "lower"), (1 / 1.3, "lower", "higher")],
)
def test_the_margin_settles_the_direction(margin, of_the_time, of_the_hazard, capsys):
    options = ["--hazard-ratio=1", "--event-share=0.5", "--covariates=0", f"--margin={margin}"]
    unstated = power(capsys, *options)
    assert "A total of 914 patients" in unstated.out
    assert power(capsys, *options, f"--benefit={of_the_time}") == unstated
    released = power(capsys, *options, f"--benefit={of_the_hazard}")
    assert released.out == unstated.out
    assert f'so that is "{of_the_time}"' in released.err


def test_one_plan_serves_both_commands(capsys):
    assert main(["analyze", DATA, CASE_PLAN]) == 0
    capsys.readouterr()
    options = [f"--data={DATA}", CASE_PLAN, "--hazard-ratio=1", "--event-share=0.5"]
    printed = power(capsys, *options, "--margin=1.3", "--benefit=higher")
    assert "A total of 914 patients" in printed.out
    assert power(capsys, *options, "--margin=1.3") == printed
    assert "a shorter time to the event is better" in power(capsys, *options, "--margin=0.8").err


def test_a_pilots_plan_gives_the_benefit_of_a_difference(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    make_trial().to_csv("trial.csv", index=False)
    (tmp_path / "plan.json").write_text(replace(PLAN, benefit="lower").to_json())
    options = ["--data=trial.csv", "--plan=plan.json", "--effect=0.2", "--margin=1"]
    assert power(capsys, *options) == power(capsys, *options, "--benefit=lower")
    assert "(higher is better)" in power(capsys, *options, "--benefit=higher").out

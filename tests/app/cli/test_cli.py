import io
import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from carapp.cli import main
from carapp.report.displays import Display
from carapp.wording.tables import TextTable
from carcore import diagnostics
from carcore.simulation import PaperModel, Scenario, simulate
from tests.support import PLAN, make_trial, run

FRAME = make_trial().round(4)
ANALYZE = ["analyze", "trial.csv", "--plan", "plan.json"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("trial.csv", index=False)
    Path("plan.json").write_text(PLAN.to_json())


def read_csv(text):
    return pd.read_csv(io.StringIO(text))


def test_inspect(capsys):
    assert main(["inspect", "trial.csv", "--format", "json"]) == 0
    about = json.loads(capsys.readouterr().out)
    assert (about["rows"], about["notes"]) == (240, [])
    assert about["columns"][4] == {
        "name": "lab",
        "kind": "numeric",
        "missing": FRAME.lab.isna().sum(),
        "label": "",
    }


@pytest.mark.parametrize("variance", ["robust", "paper"])
def test_csv_and_json_have_the_numbers_of_python_in_full(variance, capsys):
    expected = run(FRAME, variance=variance).to_frame()
    exact = ["estimator", "estimate", "se", "ci_low", "p_value", "n", "primary", "status"]
    for kind, parse in (("csv", read_csv), ("json", lambda text: pd.DataFrame(json.loads(text)))):
        assert main([*ANALYZE, "--variance", variance, "--format", kind]) == 0
        printed = capsys.readouterr()
        assert_frame_equal(parse(printed.out)[exact], expected[exact], check_exact=True)
        assert "Infinity" not in printed.out
        assert "240 patients were analysed" in printed.err


def test_table_states_the_result_and_the_variance(capsys):
    assert main(ANALYZE) == 0
    printed = capsys.readouterr().out
    assert f"{run(FRAME).primary.estimate:.2f} higher with treated" in printed
    assert "Variance: robust" in printed


def test_second_table_and_reading_options(capsys):
    data = FRAME.assign(id=range(240))
    data.drop(columns="lab").to_csv("trial.csv", index=False, sep=";", decimal=",")
    data[["id", "lab"]].to_csv("labs.csv", index=False)
    Path("plan.json").write_text(
        replace(PLAN, subject="id", baseline={"file": "labs.csv", "columns": ["lab"]}).to_json()
    )
    assert main([*ANALYZE, "--baseline", "labs.csv", "--decimal", ",", "--format", "csv"]) == 0
    assert (
        read_csv(capsys.readouterr().out).estimate.tolist()
        == run(FRAME).to_frame().estimate.tolist()
    )


def test_simulate(capsys):
    options = (
        "--model 2 --n 90 --covariates 7 --allocation 2:1 --design simple --replicates 50 --seed 4"
    )
    assert (
        main(["simulate", *options.split(), "--estimators", "tom_mim,fisher_cc", "--format", "csv"])
        == 0
    )
    expected = simulate(
        Scenario(PaperModel(2, 7), 90, (1, 2), "simple"), 50, 4, estimators=["tom_mim", "fisher_cc"]
    )
    assert_frame_equal(read_csv(capsys.readouterr().out), expected.summary, check_dtype=False)


@pytest.mark.parametrize(
    ("changed", "content", "arguments", "cause"),
    [
        ("trial.csv", "", ANALYZE, '"trial.csv" is empty'),
        (
            "trial.csv",
            FRAME.to_csv(index=False)[:300].rpartition(",")[0].rpartition(",")[0],
            ANALYZE,
            "cut off",
        ),
        ("trial.csv", FRAME.assign(arm="control").to_csv(), ANALYZE, "only the arm"),
        ("trial.csv", FRAME.assign(y=None).to_csv(), ANALYZE, "No patient has a value"),
        ("trial.csv", FRAME.assign(age=float("inf")).to_csv(), ANALYZE, "infinite"),
        ("trial.xlsx", "not a workbook", ["inspect", "trial.xlsx"], "wrongly named"),
        ("plan.json", "{", ANALYZE, "not valid JSON"),
        ("plan.json", '{"version": 7}', ANALYZE, "version 7"),
        ("plan.json", '{"outcome": "y", "treatment": "armm"}', ANALYZE, 'Did you mean "arm"'),
        ("plan.json", '{"outcome": "y", "treatment": "y"}', ANALYZE, "one role"),
        ("other", "", ["inspect", "absent.csv"], "No such file"),
        ("other", "", [*ANALYZE, "--report", "absent/r.html"], "no folder"),
        ("other", "", [*ANALYZE, "--report", "r.doc"], "End the name in"),
        (
            "book.xlsx",
            "",
            ["analyze", "book.xlsx", "--plan", "plan.json", "--report", "book.xlsx"],
            "overwritten",
        ),
        ("other", "", ["simulate", "--estimators", "tom_min"], 'Did you mean "tom_mim"'),
        ("other", "", ["simulate", "--allocation", "0:1"], "whole numbers"),
        ("other", "", ["simulate", "--replicates", "0"], "2 or more trials"),
        ("other", "", ["simulate", "--baseline", "trial.csv"], "Give --data and --plan"),
    ],
    ids=range(18),
)
def test_a_mistake_exits_2_with_one_message(changed, content, arguments, cause, capsys):
    Path(changed).write_text(content)
    assert main(arguments) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err


def test_an_error_does_not_pass_a_files_control_codes_to_the_terminal(capsys):
    FRAME.assign(age=["\x1b[2J", *FRAME.age[1:]]).to_csv("trial.csv", index=False)
    assert main(ANALYZE) == 2
    assert '("?[2J")' in capsys.readouterr().err


def test_a_failed_export_leaves_the_old_file_and_no_other(monkeypatch, capsys):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    Path("r.xlsx").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    assert main([*ANALYZE, "--report", "r.xlsx"]) == 2
    assert "No space left" in capsys.readouterr().err
    assert Path("r.xlsx").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["plan.json", "r.xlsx", "trial.csv"]


def test_randomization_test(capsys):
    options = [
        "--randomization-test",
        "200",
        "--seed",
        "4",
        "--format",
        "csv",
        "--report",
        "r.html",
    ]
    assert main([*ANALYZE, *options]) == 0
    expected = diagnostics.randomization_test(run(FRAME), 200, 4).p_value.item()
    assert read_csv(capsys.readouterr().out).p_randomization.dropna().tolist() == [
        pytest.approx(expected)
    ]
    assert "permuting the arms within strata" in Path("r.html").read_text()


def assert_nothing_is_written(arguments, capsys):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(arguments) == 2
    assert "is an input and would be overwritten" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("analysis_data_PATIENT_LEVEL.csv", ["--check", "."]),
        ("forest_2.svg", ["--figure", "forest.svg", "--check", "new"]),
    ],
)
def test_no_derived_name_overwrites_an_input(data, options, capsys):
    make_trial(arms=("control", "low", "high")).to_csv(data, index=False)
    assert_nothing_is_written(["analyze", data, "--plan", "plan.json", *options], capsys)


def test_no_display_overwrites_an_input(monkeypatch, capsys):
    table = Display("Table 1", "trial", TextTable("Table 1", ["a"], [["b"]]))
    monkeypatch.setattr("carapp.cli.analysis_files.displays", lambda content: [table])
    assert_nothing_is_written([*ANALYZE, "--displays", "."], capsys)


def test_an_endpoints_file_beside_the_data_is_an_input(capsys):
    data = FRAME.assign(id=range(240))
    data.to_csv("trial.csv", index=False)
    data.to_csv("later.csv", index=False)
    endpoint = {"name": "Later", "outcome": "y", "file": "later.csv"}
    Path("plan.json").write_text(replace(PLAN, subject="id", endpoints=[endpoint]).to_json())
    assert_nothing_is_written([*ANALYZE, "--save-plan", "later.csv"], capsys)

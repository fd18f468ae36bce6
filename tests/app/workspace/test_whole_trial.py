"""Endpoints, subgroups and margins in the workspace, the reports, the scripts and the command."""

import io
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from carapp import report
from carapp.cli import main
from carapp.examples import EXAMPLES
from carapp.figures.trial.subgroups import subgroup_forests
from carapp.report.content import build_report
from carapp.report.displays import displays
from carapp.report.scripts.check_files import check_files
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results import endpoints as words
from carapp.wording.results import findings, tipping
from carapp.wording.results.provenance import Provenance
from carapp.workspace import Workspace, endpoints
from carcore import CarError, Plan, analyze
from tests.support import ROOT

OPT = EXAMPLES["opt"]


def opt(**changes):
    return analyze(OPT.table(), replace(OPT.plan, **changes))


@pytest.fixture
def work():
    work = Workspace()
    work.open_example("opt")
    return work


def test_the_table_holds_the_trials_own_counts():
    frame, rows = OPT.table().frame, words.table(opt()).rows
    treated = frame[frame.Arm != "Control"]
    births = treated["Preterm birth"].dropna()
    assert rows[8][1] == str(len(births))
    assert rows[8][2].startswith(f"{(births == 'Yes').sum()} ")
    assert rows[5][2].startswith(f"{treated['Birth weight (g)'].mean():,.0f} ")
    assert [row[1] for row in rows[2::3]] == ["320", "406", "408"]


def test_the_forest_has_events_by_arm_and_no_p_value_within_a_level():
    results = opt(outcome="Preterm birth", event="Yes", outcome_unit=None, endpoints=())
    (forest,), frame = subgroup_forests(results), OPT.table().frame
    smokers = frame[(frame["Tobacco use"] == "Yes") & (frame.Arm == "Control")]["Preterm birth"]
    row = next(row for row in forest.rows if row.label == "Yes")
    assert row.counts[0] == f"{(smokers == 'Yes').sum()}/{smokers.count()}"
    assert [row.label for row in forest.rows if "p " in row.text] == ["Age (years)", "Tobacco use"]
    assert forest.guides[0].value == pytest.approx(100 * results.primary.estimate)


@pytest.mark.parametrize(
    ("benefit", "margin", "verdict"),
    [
        ("lower", 0.2, "Superior"),
        ("higher", 0.5, "Non-inferior"),
        ("higher", 0.4, "Inconclusive"),
        ("higher", 0.3, "Worse"),
    ],
)
def test_a_verdict_and_the_tipping_point_speak_of_the_margin(benefit, margin, verdict):
    results = opt(benefit=benefit, margin=margin, endpoints=())  # -0.388 (-0.438 to -0.338)
    said = findings.interpretation(results, results.primary)
    assert said.startswith(f"{verdict}:")
    assert f"the margin of {margin} mm" in said
    assert ("in favour of Control" in said) == (verdict in ("Non-inferior", "Inconclusive"))
    goal = "lie above" if verdict == "Inconclusive" else "reach"
    assert f"{goal} the margin" in tipping.nearest(results)


def test_a_result_that_the_family_does_not_confirm_is_not_called_firm():
    frame = OPT.table().frame.copy()
    effect = opt().primary
    frame[OPT.plan.outcome] -= (frame.Arm != "Control") * (effect.estimate + 2.2 * effect.se)
    results = analyze(frame, OPT.plan)
    assert results.primary.p_value < 0.05 < results.primary.p_adjusted
    assert "could still be chance" in findings.interpretation(results, results.primary)


def test_the_displays_follow_page_one_and_a_failure_says_why():
    broken = {"name": "Visits", "outcome": "absent"}
    results = opt(endpoints=[*OPT.plan.endpoints, broken], margin=0.2)
    content = build_report(results, Provenance())
    pages = PdfReader(io.BytesIO(report.render(content, "pdf"))).pages
    second = " ".join(pages[1].extract_text().split())
    assert second.startswith("More on the result")
    for said in (
        "family of 4 tests",
        "Interaction tests made: 2",
        "Visits has no result",
        "absent",
    ):
        assert said in second
    book = load_workbook(io.BytesIO(report.render(content, "xlsx")))
    assert {"Subgroups", "Non-inferiority"} <= {*book.sheetnames}
    assert [cell.value for cell in book["Endpoints"]["A"]][2:] == [
        "Birth weight",
        "Preterm birth",
        "Visits",
    ]
    table = next(each for each in displays(content) if "endpoints" in each.stem)
    assert pd.read_csv(io.BytesIO(table.render("csv"))).shape == (12, 7)
    assert "family of 4 tests" in table.block.note


def test_the_plan_paragraphs_cover_it_all():
    text = " ".join(methods.as_planned(replace(OPT.plan, margin=0.2, multiplicity="sequence")))
    for said in ("margin of 0.2", "fixed sequence", "(cut at 25)", "risk of preterm birth"):
        assert said in text


def test_changing_one_endpoint_recomputes_only_that_one(work):
    def engines():
        results = work.results()
        return [each.trial.engine for each in (results, *results.endpoints.values())]

    before = engines()
    endpoints.endpoints_of(work)[0].set_covariates([])
    work.choose("multiplicity", "sequence")
    assert [old is new for old, new in zip(before, engines(), strict=True)] == [True, False, True]
    assert work.results().endpoints["Birth weight"].plan.covariates == ()


def test_a_subgroup_added_after_results_is_marked(work):
    work.results()
    work.choose("subgroups", [*work.draft["subgroups"], {"column": "Education"}])
    headings = [row.label for row in subgroup_forests(work.results())[0].rows if row.heading]
    assert headings == ["Age (years)", "Tobacco use", "Education (post hoc)", "All patients"]


def test_a_margin_does_not_outlive_its_scale(work):
    work.choose("margin", 1.2)
    work.choose("transform", "log")
    assert work.plan().margin is None
    assert "margin was removed" in work.messages[0]


def test_an_endpoint_keeps_a_name_of_its_own(work):
    first, second = endpoints.endpoints_of(work)
    with pytest.raises(CarError, match="Another endpoint"):
        first.choose("name", "Preterm birth")
    assert endpoints.add(work, "Preterm birth", {"outcome": "Hispanic"}) == "Preterm birth (2)"
    second.move_up()
    first.remove()
    assert [each["name"] for each in work.plan().endpoints] == [
        "Preterm birth",
        "Preterm birth (2)",
    ]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The trial with its birth weights in a further file."""
    frame = OPT.table().frame
    frame.drop(columns="Birth weight (g)").to_csv(tmp_path / "opt.csv", index=False)
    frame[["Patient", "Birth weight (g)"]].dropna()[::-1].to_csv(
        tmp_path / "births.csv", index=False
    )
    weight = OPT.plan.endpoints[0] | {"file": "births.csv"}
    plan = replace(OPT.plan, endpoints=[weight, OPT.plan.endpoints[1]], margin=0.2)
    (tmp_path / "plan.json").write_text(plan.to_json())
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_further_file_in_the_command_the_script_and_the_workspace(folder, capsys):
    wanted = opt().to_frame().estimate
    assert (
        main(["analyze", "opt.csv", "--plan", "plan.json", "--format", "json", "--check", "."]) == 0
    )
    printed = pd.DataFrame(json.loads(capsys.readouterr().out))
    np.testing.assert_allclose(printed.estimate, wanted)
    np.testing.assert_allclose(
        runpy.run_path("redo_analysis.py")["results"].to_frame().estimate, wanted
    )
    alone = subprocess.run(  # here, carcore's packages have all been imported
        [sys.executable, "redo_analysis.py"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
    )
    assert b"p_interaction" in alone.stdout, alone.stderr
    work = Workspace()
    work.open("opt.csv", (folder / "opt.csv").read_bytes())
    work.load_plan((folder / "plan.json").read_bytes())
    assert "births.csv" in work.results().failed_endpoints["Birth weight"]
    assert endpoints.take_file(work, "births.csv", (folder / "births.csv").read_bytes()) is None
    np.testing.assert_allclose(work.results().to_frame().estimate, wanted)
    assert Plan.from_json(work.plan().to_json()) == Plan.load(folder / "plan.json")


def test_the_command_prints_it_all(folder, capsys):
    assert main(["analyze", "opt.csv", "--plan", "plan.json"]) == 0
    printed = capsys.readouterr().out
    for said in ("Superior:", "50 (12.3%)", "Interaction p = 0.095"):
        assert said in printed
    assert main(["analyze", "opt.csv", "--plan", "plan.json", "--endpoint-file", "other.csv"]) != 0
    assert '"births.csv"' in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_agrees_on_every_endpoint_and_subgroup(tmp_path):
    events = OPT.plan.endpoints[1] | {"measure": "risk_ratio"}
    results = opt(
        endpoints=[OPT.plan.endpoints[0], events],
        subgroups=[OPT.plan.subgroups[0], "Education"],
        margin=0.2,
    )
    for name, content in check_files(results):
        (tmp_path / name).write_bytes(content)
    printed = [
        subprocess.run(
            ["Rscript", script], cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout
        for script in sorted(tmp_path.glob("*.R"))
    ]
    gaps = re.findall(r"(?:in SEs:|difference is) (\S+)", "".join(printed))
    assert len(gaps) == 6
    assert all(float(gap) < 1e-6 for gap in gaps)
    assert "margin, by arm: TRUE" in printed[0]

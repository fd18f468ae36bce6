import html
import io
import re
from dataclasses import replace
from functools import cache

import docx
import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest

from carapp import report
from carapp.examples import EXAMPLES
from carapp.figures.drawing import fonts
from carapp.report import exports
from carapp.report.content import build_report
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results import findings
from carapp.wording.results.provenance import Provenance
from carcore import Plan, analyze
from carcore.catalog import ESTIMATORS
from tests.support import (
    EVENTS,
    ODD_TEXTS,
    PLAN,
    REFERENCE,
    TIMES,
    as_binary,
    make_trial,
    odd_trial,
    run,
)


@cache
def opt():
    return analyze(EXAMPLES["opt"].table(), EXAMPLES["opt"].plan)


def rendered(results, kind):
    return report.render(build_report(results, Provenance()), kind)


@cache
def odd_report(kind):
    return rendered(analyze(*odd_trial()), kind)


def text_of(content, kind):
    file = io.BytesIO(content)
    if kind == "html":
        return html.unescape(re.sub("<[^>]*>", " ", content.decode()))
    if kind == "pdf":
        return " ".join(page.extract_text() for page in pypdf.PdfReader(file).pages)
    if kind == "docx":
        document = docx.Document(file)
        cells = [cell for table in document.tables for row in table.rows for cell in row.cells]
        return " ".join(each.text for each in [*document.paragraphs, *cells])
    cells = [cell for sheet in openpyxl.load_workbook(file) for row in sheet for cell in row]
    assert all(cell.data_type != "f" for cell in cells)
    return " ".join(str(cell.value) for cell in cells)


def squeezed(text):
    return "".join(text.split())


@pytest.mark.parametrize("kind", report.FORMATS)
def test_every_format_has_the_result_the_record_and_no_patient(kind):
    content = rendered(opt(), kind)
    text = squeezed(text_of(content, kind))
    for expected in (
        "0.388 mm lower",
        "0.338 to 0.438",
        opt().trial.table.sha256,
        "CAR Adjust 1.",
        "Fu W",
    ):
        assert squeezed(expected) in text
    assert kind == "xlsx" or "−0.397(−0.446to−0.349)" in text
    whole_numbers = set(map(float, re.findall(r"(?<![.\d])\d+", text_of(content, kind))))
    assert not whole_numbers & set(opt().trial.table.frame.Patient)
    assert len(content) < 500_000


@pytest.mark.parametrize("kind", report.FORMATS)
def test_odd_text_stays_literal(kind):
    content = odd_report(kind)
    text = squeezed(text_of(content, kind))
    for odd in ODD_TEXTS:
        assert text.count(squeezed(odd)) >= 3
    assert kind != "html" or not re.search(rb'<script|<b>|src="(?!data:)', content)


def test_workbook_has_full_precision():
    sheets = pd.read_excel(io.BytesIO(rendered(opt(), "xlsx")), None, engine="openpyxl")
    assert sheets["All estimates"].se.tolist() == pytest.approx(
        opt().to_frame().se.tolist(), rel=1e-14
    )
    assert {"Patient flow", "Baseline", "Effects by stratum", "Tipping points"} <= set(sheets)
    assert max(len(sheet) for name, sheet in sheets.items() if name != "Tables") < 100
    tables = [block for block in build_report(opt(), Provenance()).blocks if hasattr(block, "rows")]
    assert len(sheets["Tables"]) < sum(len(table.rows) + 4 for table in tables)  # no patients


def test_csv_does_not_hand_a_formula_to_a_spreadsheet():
    table = pd.DataFrame({"arm": ["=1+1", "-1", "@x", "+ drug"], "y": -1.5})
    assert exports.to_csv(table).split("\n")[1:-1] == [
        "'=1+1,-1.5",
        "-1,-1.5",
        "'@x,-1.5",
        "'+ drug,-1.5",
    ]


def test_page_one_has_no_codes_and_fits_a_page():
    first, second = pypdf.PdfReader(io.BytesIO(rendered(opt(), "pdf"))).pages[:2]
    assert not any(name in first.extract_text() for name in [*ESTIMATORS, "ANCOVA"])
    assert second.extract_text().startswith("More on the result")


def test_benefit_is_claimed_only_with_a_direction_and_a_clear_interval():
    def said(frame, **choices):
        results = run(frame, **choices)
        return findings.interpretation(results, results.primary)

    frame = make_trial()
    assert "favours" not in said(frame)
    assert said(frame, benefit="higher").endswith("favours treated over control.")
    assert said(frame, benefit="lower").endswith("favours control over treated.")
    unclear = said(frame.assign(y=frame.age % 7), benefit="higher")
    assert "does not settle" in unclear
    assert "favours" not in unclear


def test_events_per_hundred():
    frame = make_trial(n=200).assign(y=lambda d: d.index % 20 < [8, 4] * 100)
    results = run(frame, covariates=[], strata=[])
    assert (
        "about 40 would have the event with control and 20 with treated"
        in findings.in_absolute_terms(results)
    )
    assert "20 percentage points lower" in findings.primary_sentence(results, results.primary)


def test_a_report_can_be_made_when_nothing_is_available():
    results = run(make_trial().assign(y=1.5))
    assert "is not available" in text_of(rendered(results, "pdf"), "pdf")


def test_no_patient_id_comes_in_through_a_warning():
    frame = make_trial().assign(id=[f"SECRET-{i // 2}" for i in range(240)])
    text = build_report(run(frame), Provenance()).text()
    assert "repeats for 120 subjects" in text
    assert "SECRET" not in text


@pytest.mark.parametrize("kind", ["pdf", "html", "xlsx"])
def test_the_plan_that_the_report_carries_loads(kind):
    file = io.BytesIO(odd_report(kind))
    if kind == "pdf":
        (text,) = pypdf.PdfReader(file).attachments["plan.json"]
    elif kind == "html":
        text = html.unescape(re.search("<pre>(.*)</pre>", file.read().decode(), re.DOTALL)[1])
    else:
        text = "\n".join(line for (line,) in openpyxl.load_workbook(file)["Plan file"].values)
    assert Plan.from_json(text) == odd_trial()[1]


def test_the_table_of_the_plan_has_every_choice_in_words():
    rows = dict(build_report(opt(), Provenance()).blocks[-1].rows)
    assert len(rows) == len(opt().plan.to_dict()) - 1  # but the version
    assert rows["Subgroups"] == "Age (years), cut at 25; Tobacco use"
    assert not re.search(r"[{}\[\]_]", " ".join([*rows, *rows.values()]))


def test_a_word_file_is_dated_now_and_has_captions_and_no_json():
    document = docx.Document(io.BytesIO(odd_report("docx")))
    assert document.core_properties.created.year == document.core_properties.modified.year > 2024
    captions = [part.text for part in document.paragraphs if part.style.name == "Caption"]
    assert captions[0] == "Table 1. The main result"
    assert '"version"' not in text_of(odd_report("docx"), "docx")


def test_methods_describe_what_was_run():
    frame = as_binary(make_trial(arms=("control", "a", "b"))).assign(
        y=lambda d: d.y.mask(d.index % 10 == 0)
    )
    text = " ".join(
        methods.as_run(
            run(
                frame,
                event="Yes",
                primary="tom_imp",
                impute="median",
                missing_outcome="weight",
                level=0.9,
            )
        )
    )
    for words in (
        "risk of y",
        "tyranny",
        "observed median",
        "(n = 24)",
        "inverse probability",
        "Holm",
        "90%",
        "HC2",
    ):
        assert words in text
    assert "indicator of missingness" not in text


@pytest.mark.parametrize(
    "plan",
    [
        PLAN,
        replace(PLAN, primary="fisher_mpm", variance="paper"),
        Plan.load(REFERENCE / "plan_v1.json"),
    ],
)
def test_analysis_plan_is_in_the_future_tense(plan):
    text = " ".join(methods.as_planned(plan))
    assert "will be" in text
    assert not re.search(r"\b(was|were)\b", text)
    assert all(name in text for name in plan.covariates)


def test_a_missing_font_is_warned_of(monkeypatch):
    base = {fonts.BASE: fonts.font_files()[fonts.BASE]}
    monkeypatch.setattr(fonts, "font_files", lambda: base)
    assert fonts.font_warning("Größe β − ←") is None
    assert "治" in fonts.font_warning("治")


def test_a_full_page_one_is_set_smaller_rather_than_spill():
    arms = ("control", *(f"A treatment with a long name, dose {dose}" for dose in (1, 2, 3)))
    results = run(make_trial(n=480, arms=arms), benefit="higher", margin=2)
    pdf = pypdf.PdfReader(io.BytesIO(report.render(build_report(results, Provenance()), "pdf")))
    assert pdf.pages[1].extract_text().startswith("More on the result")


def test_a_long_baseline_table_starts_under_its_heading():
    rng = np.random.default_rng(0)
    labs = {f"lab{j}": np.where(rng.random(400) < 0.05, np.nan, rng.random(400)) for j in range(38)}
    frame = make_trial(n=400).assign(**labs)
    results = run(frame, covariates=list(labs), estimators=["fisher_imp"], primary="fisher_imp")
    pdf = pypdf.PdfReader(io.BytesIO(report.render(build_report(results, Provenance()), "pdf")))
    assert min(len(page.extract_text()) for page in pdf.pages[:-1]) > 200


def test_the_workbook_has_each_table_as_the_other_formats_show_it():
    content = build_report(analyze(EVENTS, replace(TIMES, horizon=18)), Provenance())
    workbook = openpyxl.load_workbook(io.BytesIO(report.render(content, "xlsx")))
    cells = {cell for row in workbook["Tables"].values for cell in row}
    main = next(block for block in content.blocks if getattr(block, "title", "") == "Main result")
    assert {cell for row in main.rows for cell in row if cell} <= cells

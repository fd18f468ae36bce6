"""A control character in a label is shown as the replacement character, in every file."""

from xml.etree import ElementTree

import pypdf
import pytest

from carapp import report
from carapp.cli import main
from carapp.elements.chart import Axis, Chart, Line, Words, rows_axis
from carapp.figures.drawing import static
from carapp.figures.forest import Forest, Row
from carapp.report.model import Bullets, Figure, Heading, Paragraph, Report
from carapp.wording.tables import TextTable
from tests.cases import CASES

CONTROLS = "a" + "".join(map(chr, [*range(32), *range(127, 160), 0xFFFE, 0xFFFF])) + "z"


def svg_text(content):
    return " ".join(ElementTree.fromstring(content).itertext())


def plots(text):
    forest = Forest([Row(text, 1, 0, 2, text)], text, text, text, favours=(text, text), sizes=text)
    marks = [Line([0, 1], [0, 1], name=text), Words(0, 0, [text])]
    return forest.standing_alone(), Chart(marks, Axis(text), rows_axis([text]), 20, text)


def test_the_command_writes_every_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = CASES / "control-character"
    options = [f"--report=report.{kind}" for kind in report.FORMATS]
    options += [f"--figure=forest.{kind}" for kind in ("svg", "pdf", "png")]
    options += ["--displays=displays", f"--plan={case / 'plan.json'}"]
    assert main(["analyze", str(case / "data.sav"), *options]) == 0

    shown = "Weight \ufffd 5 kg"
    assert shown in svg_text((tmp_path / "forest.svg").read_bytes())
    assert shown in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert shown in pypdf.PdfReader("report.pdf").pages[0].extract_text()
    for path in tmp_path.glob("displays/*.svg"):
        assert svg_text(path.read_bytes())
    for path in tmp_path.glob("displays/*.csv"):
        assert b"\x1a" not in path.read_bytes()


def test_every_text_of_a_figure():
    for plot in plots("a\x00\x1bz"):
        assert "a\ufffd\ufffdz" in svg_text(static.render(plot, "svg"))


@pytest.mark.parametrize("kind", report.FORMATS)
def test_every_control_character_in_every_block(kind):
    table = TextTable("Table", [CONTROLS], [[CONTROLS]])
    words = [Heading(CONTROLS, new_page=True), Paragraph(CONTROLS), Bullets([CONTROLS]), table]
    figures = [Figure(plot) for plot in plots(CONTROLS)]
    assert report.render(Report(CONTROLS, [*words, *figures]), kind)

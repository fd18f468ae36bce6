"""Packaging, and the examples in the docs."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from dataclasses import fields
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import carcore
from carapp.cli import main
from carcore import diagnostics, planning, simulation
from tests.support import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


def applies(requirement, extras=()):
    return not requirement.marker or any(
        requirement.marker.evaluate({"extra": e}) for e in ("", *extras)
    )


def test_pins_are_exactly_what_pyproject_needs():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pinned = filter(applies, (Requirement(line) for line in lines if not line.startswith("#")))
    pins = {canonicalize_name(each.name): str(each.specifier).removeprefix("==") for each in pinned}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pending, needed = list(map(Requirement, project["dependencies"])), set()
    while pending:
        each = pending.pop()
        name = canonicalize_name(each.name)
        assert pins[name] in each.specifier
        needed.add(name)
        pending += [r for r in map(Requirement, requires(name) or ()) if applies(r, each.extras)]
    assert needed == set(pins)


def test_importing_carcore_loads_no_heavy_library():
    code = (
        "import sys, pandas; before = set(sys.modules); import carcore; print(*set(sys.modules) "
        "- before)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True
    ).stdout
    packages = {name.split(".")[0] for name in loaded.split()}
    heavy = (
        "streamlit plotly matplotlib pyreadstat python_calamine rdata pyarrow openpyxl docx "
        "typst sklearn carapp"
    )
    assert "carcore" in packages
    assert not packages & set(heavy.split())


def test_examples_in_the_docs(tmp_path, monkeypatch, capsys):
    """A comment after a print gives what it prints."""
    shutil.copytree(ROOT / "carapp/examples", tmp_path / "carapp/examples")
    monkeypatch.chdir(tmp_path)
    text = "".join(
        (ROOT / "docs" / f"{page}.md").read_text()
        for page in ("tutorial", "simulation", "question", "planning", "learned")
    )
    blocks = re.findall(r"```(python|sh|json)\n(.*?)```", text, re.DOTALL)
    assert len(blocks) == 10
    for language, code in blocks:
        capsys.readouterr()
        if language == "python":
            exec(code, {})
            assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code)
        elif language == "json":
            assert carcore.Plan.from_json(code).baseline
        else:
            assert all(main(shlex.split(line)[1:]) == 0 for line in code.splitlines())


def test_the_recipes(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "carapp/examples", tmp_path / "carapp/examples")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/howto.md").read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code)
    commands = re.findall("^car-adjust (.*)", text, re.MULTILINE)
    assert [main(shlex.split(line)) for line in commands] == [0, 0]


@pytest.mark.parametrize(
    "package", [carcore, diagnostics, planning, simulation], ids=lambda each: each.__name__
)
def test_each_documented_function_has_an_example_that_runs(package, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert doctest.testmod(package).failed == 0
    reference = (ROOT / "docs/reference.md").read_text()
    functions = [name for name in package.__all__ if name.islower() and f"`{name}" in reference]
    assert functions
    assert not [name for name in functions if f"{name}(" not in package.__doc__]


def test_reference_names_every_plan_key_and_column():
    reference = (ROOT / "docs/reference.md").read_text()
    assert not [
        each.name
        for each in fields(carcore.Plan) + fields(carcore.Estimate)
        if f"`{each.name}`" not in reference
    ]


def anchors_of(page):
    headings = re.findall("^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_displayed_formula_has_its_marks_on_lines_of_their_own(page):
    """Streamlit otherwise shows the rest of the page as an error."""
    assert not [line for line in page.read_text().splitlines() if "$$" in line != "$$"]


def test_the_changelog_and_the_citation_have_this_version():
    newest = re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1]
    assert newest == carcore.__version__
    assert f"version: {newest}\n" in (ROOT / "CITATION.cff").read_text()


def test_each_benchmark_has_its_place_in_the_docs():
    code = "".join(path.read_text() for path in (ROOT / "benchmarks").rglob("*.py"))
    places = re.findall(r'publish\(\s*"(\w+\.md)",\s*"([^"]+)"', code)
    assert len(places) > 20
    for page, name in places:
        assert (ROOT / "docs" / page).read_text().count(f"<!-- begin {name} -->") == 1, name

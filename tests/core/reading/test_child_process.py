"""A failure of the process that reads binary files is named for what it is."""

import shutil
import sys

import pytest

from carcore import CarError, read_table
from carcore.reading import reporting_progress
from carcore.reading.isolation import parent as isolation
from carcore.reading.isolation.failures import explain_exception
from tests.cases import CASES
from tests.support import ROOT

pytestmark = pytest.mark.child_process
SOUND = CASES / "nominal-codes/d.sav"


def failure():
    with pytest.raises(CarError) as caught:
        read_table(SOUND)
    return str(caught.value)


def test_a_backport_beside_the_package_does_not_hide_the_standard_library(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "carcore", tmp_path / "carcore")
    (tmp_path / "pathlib.py").write_text("from collections import Sequence")
    (tmp_path / "dataclasses.py").write_text("raise ImportError")
    with (tmp_path / "carcore/limits.py").open("a") as file:
        file.write("ROWS = 7\n")  # shows which copy the child loaded
    script = tmp_path / "carcore/reading/isolation/start_child.py"
    monkeypatch.setattr(isolation, "_CHILD", [*isolation._CHILD[:-1], str(script)])
    assert "more than 7 rows" in failure()


def test_a_library_that_does_not_load_is_named(tmp_path, monkeypatch):
    (tmp_path / "pyreadstat.py").write_text("raise ImportError('libiconv is missing')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    message = failure()
    assert "libiconv is missing" in message and "damaged" not in message


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import no_such_library", "could not start (ModuleNotFoundError"),
        ("pass", "could not start (exit code 0)"),
        ("import os; os.kill(os.getpid(), 15)", "stopped from outside (SIGTERM)"),
    ],
)
def test_an_end_that_is_not_the_files_fault(code, cause, monkeypatch):
    monkeypatch.setattr(isolation, "_CHILD", [sys.executable, "-c", code])
    message = failure()
    assert cause in message and "damaged" not in message


def test_a_process_that_takes_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr(
        isolation, "_CHILD", [sys.executable, "-c", "import signal; signal.pause()"]
    )
    monkeypatch.setattr(isolation, "_SECONDS", 0)
    assert "took over" in failure()


def test_the_childs_progress_reaches_the_listener():
    shares = []
    with reporting_progress(shares.append):
        read_table(CASES / "r-character-codes/trial.rds")
    assert (shares[0], shares[-1]) == (0, 1)
    assert shares == sorted(set(shares)) and len(shares) > 4


def test_a_process_that_cannot_be_started(tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "_CHILD", [str(tmp_path / "python")])
    assert "would not start a process" in failure()


def test_only_a_format_error_is_called_damage():
    from pyreadstat import ReadstatError
    from python_calamine import PasswordError

    for error, cause, is_damage in [
        (ReadstatError("Unable to read from file"), "cut off", True),
        (ReadstatError("File has unsupported compression scheme"), "compression scheme", False),
        (PasswordError("Workbook is password protected"), "without one", False),
        (OverflowError("date value out of range"), "date value out of range", False),
    ]:
        message = str(explain_exception(error, "t", "sav"))
        assert cause in message and ("damaged" in message) == is_damage

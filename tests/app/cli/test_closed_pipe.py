import errno
import io
import sys

import pytest

from carapp.cli import describe, main
from tests.support import REFERENCE

INSPECT = ["inspect", str(REFERENCE / "synthetic_2to1.csv")]


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["posix", "windows"])
@pytest.mark.parametrize("method", ["write", "flush"])
def test_a_closed_pipe_ends_the_command_quietly(code, method, tmp_path, monkeypatch, capsys):
    def fail(*arguments):
        raise OSError(code, "closed")

    with (tmp_path / "out").open("wb") as file, monkeypatch.context() as patch:
        pipe = type("Pipe", (io.StringIO,), {method: fail, "fileno": lambda _: file.fileno()})
        patch.setattr(sys, "stdout", pipe())
        assert main(INSPECT) == 0
    assert not capsys.readouterr().err


def test_the_same_error_from_elsewhere_is_not_hidden(monkeypatch):
    def fail(*arguments):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(describe, "read_table", fail)
    with pytest.raises(OSError, match="Invalid argument"):
        main(INSPECT)

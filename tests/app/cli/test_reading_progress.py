import gzip

import pytest

from carapp import cli
from carcore import read_table
from carcore.reading import compression, reporting_progress
from carcore.reading.text import delimited as text
from tests.support import make_trial

CSV = make_trial(n=6000).to_csv(index=False)


@pytest.mark.parametrize("content", [CSV, CSV.replace(",", ", ")], ids=["regular", "padded"])
def test_the_share_rises_from_0_to_1(content, monkeypatch):
    monkeypatch.setattr(text, "_STRETCH", 100_000)
    shares = []
    with reporting_progress(shares.append):
        read_table(content.encode())
    read_table(content.encode())  # no one is listening now
    assert (shares[0], shares[-1]) == (0, 1)
    assert shares == sorted(shares) and len(set(shares)) > 3


@pytest.mark.parametrize("kept", [2**27, 50_000], ids=["unpacked once", "measured first"])
def test_unpacking_has_its_share(kept, monkeypatch):
    monkeypatch.setattr(compression, "_BLOCK", 20_000)
    monkeypatch.setattr(compression, "_KEPT_UNMEASURED", kept)
    shares = []
    with reporting_progress(shares.append):
        table = read_table(gzip.compress(CSV.encode()))
    assert table.frame.equals(read_table(CSV.encode()).frame)
    assert len([share for share in shares if 0 < share < 0.2]) > 3


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_command_shows_a_bar_on_a_terminal(is_terminal, tmp_path, monkeypatch, capsys):
    (tmp_path / "t.csv").write_text(CSV)
    monkeypatch.setattr(cli, "_QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    assert cli.main(["inspect", str(tmp_path / "t.csv")]) == 0
    printed = capsys.readouterr()
    assert ("Reading " in printed.err) == is_terminal and "Reading " not in printed.out

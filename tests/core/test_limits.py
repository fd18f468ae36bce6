"""Small limits stand in here; benchmarks/speed/limits.py tries the real ones under a memory cap."""

import gzip
import io

import numpy as np
import pytest

from carcore import limits, read_table
from carcore.errors import LimitError
from tests.support import make_trial, run

CSV = make_trial().to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("limit", "at", "content"),
    [
        ("FILE_BYTES", len(CSV), CSV),
        ("DECOMPRESSED_BYTES", len(CSV), gzip.compress(CSV)),
        ("ROWS", 240, CSV),
        ("COLUMNS", 6, CSV),
    ],
    ids=["file", "decompressed", "rows", "columns"],
)
def test_file_limits(limit, at, content, monkeypatch):
    monkeypatch.setattr(limits, limit, at)
    assert len(read_table(content).frame) == 240
    monkeypatch.setattr(limits, limit, at - 1)
    with pytest.raises(LimitError, match="which is the limit"):
        read_table(content)


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch):
    file = io.BytesIO()
    make_trial().to_excel(file)
    monkeypatch.setattr(limits, "DECOMPRESSED_BYTES", file.tell())
    with pytest.raises(LimitError, match="decompressed"):
        read_table(file.getvalue())


def test_regressors_and_strata():
    frame = make_trial(n=4004).assign(
        many=[f"c{i % 201}" for i in range(4004)], sets=np.arange(4004) // 4
    )
    with pytest.raises(LimitError, match=r'201 regressors.*"many" alone'):
        run(frame, covariates=["many"])
    with pytest.raises(LimitError, match="more than 1,000 strata"):
        run(frame, strata=["sets"])
    assert run(frame.iloc[4:], strata=["sets"], estimators=["lin_mim"])["lin_mim"].available

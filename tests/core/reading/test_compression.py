import bz2
import zlib

import pytest

from carcore import read_table
from tests.cases import CASES

PACKED = CASES / "compression-level/trial.dsjc"


def test_dataset_json_at_level_5():
    assert len(read_table(PACKED).frame) == 40


@pytest.mark.parametrize("level", range(1, 10))
def test_any_level_under_any_name(level):
    plain = zlib.decompress(PACKED.read_bytes())
    for packed in (zlib.compress(plain, level), zlib.compress(plain, level, 12)):
        assert len(read_table(packed).frame) == 40
    assert len(read_table(bz2.compress(plain, level)).frame) == 40


@pytest.mark.parametrize("name", ["x^2", "BZh9"])
def test_a_text_that_begins_like_a_packed_file(name):
    assert list(read_table(f"{name},y\n1,2\n".encode()).frame) == [name, "y"]

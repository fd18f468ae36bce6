"""The quick ways through a text file give what the careful ones give."""

from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from carcore import CarError, read_table
from carcore.reading.column_types import from_text as typing_columns
from carcore.reading.grid import to_table as grid
from carcore.reading.text import delimited as text
from tests.support import make_trial

NUMBERS = ["1", "-20", "0.5", "1.234", "1234.567", "2.50", "1e-05", "1.234e2", "", "NA", "."]
COMMAS = ['"0,5"', '"1,234"', '"-1234,567"', "2", "", "NA"]
AMBIGUOUS = ["1.234", "-20.500", "7", "", "NA"]
WORDS = ["a", "B c", '"x"', '"NA"', "NA", "", '"1,5"', '"say ""hi"""', "é", "007", "12%", "a "]
ODD = [" ", " 1", ' "q,r"', 'in"ch', '"open', '"a"b', '"two\nlines"', "\ufeff1", "\x1c", "\r", "\\"]
ODD_LINES = ["", ",,", "\xa0,,", "x,y,z", "1,2", "1,2,3,4", "1,2,3,", "A remark", "A remark,,"]


@st.composite
def files(draw):
    kinds = [draw(st.sampled_from([NUMBERS, COMMAS, AMBIGUOUS, WORDS])) for _ in "xyz"]
    row = st.tuples(*map(st.sampled_from, kinds)).map(list)
    rows = draw(st.lists(row, min_size=8, max_size=20))
    place = st.integers(0, len(rows) - 1)
    for at, column, cell in draw(
        st.lists(st.tuples(place, st.integers(0, 2), st.sampled_from(ODD)), max_size=1)
    ):
        rows[at][column] = cell
    delimiter = draw(st.sampled_from(",;\t|"))
    lines = [delimiter.join(row) for row in rows]
    for at, line in draw(st.lists(st.tuples(place, st.sampled_from(ODD_LINES)), max_size=2)):
        lines.insert(at, line.replace(",", delimiter))
    ending = draw(st.sampled_from(["\n", "\n", "\r\n", "\r\r\n"]))
    content = ending.join([delimiter.join("xyz"), *lines]) + draw(st.sampled_from([ending, ""]))
    return content.encode()


def outcome(content):
    try:
        return read_table(content)
    except CarError as error:
        return str(error)


def assert_both_ways_agree(content):
    quick = outcome(content)
    with (
        patch.object(text, "parse_regular", return_value=None),
        patch.object(typing_columns, "plain_numbers", return_value=()),
    ):
        careful = outcome(content)
    if isinstance(careful, str):
        assert quick == careful
        return
    assert_frame_equal(quick.frame, careful.frame, check_exact=True)
    assert (quick.notes, quick.reading) == (careful.notes, careful.reading)
    assert quick.row_numbers.tolist() == careful.row_numbers.tolist()


@settings(max_examples=200)
@given(files(), st.sampled_from([1, 30, 1000]))
def test_any_file_gives_the_same_table_and_notes(content, stretch):
    with (
        patch.object(grid, "_SEARCHED_ROWS", 3),
        patch.multiple(text, _STRETCH=stretch, _FOOT_LINES=1),
    ):
        assert_both_ways_agree(content)


@pytest.mark.parametrize("form", [{}, {"quoting": 2}, {"sep": ";", "decimal": ","}])
def test_an_ordinary_file_goes_the_quick_way(form, monkeypatch):
    content = make_trial(n=600).to_csv(index=False, na_rep="NA", **form).encode() + b"\nThe end\n"
    assert_both_ways_agree(content)
    blocks, parse = [], text.parse_regular
    monkeypatch.setattr(text, "parse_regular", lambda *a: blocks.append(parse(*a)) or blocks[-1])
    assert len(read_table(content).frame) == 600
    assert sum(map(len, blocks)) > 450


def test_an_overlong_cell_is_refused_both_ways():
    assert_both_ways_agree(b"a,b\n" + b"1,2\n" * 200 + b"x" * 140_000 + b",2\n" + b"1,2\n" * 50)

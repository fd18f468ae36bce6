import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from carcore import CarError, read_table

pytestmark = pytest.mark.child_process
PLAIN = "id,arm,site,y\n001,T,Zürich,1234.5\n002,F,Köln,-0.25\n010,T,Köln,\n"


def read(text, **options):
    return read_table(text if isinstance(text, bytes) else text.encode(), name="t.csv", **options)


def notes(table):
    return " ".join(table.notes)


def test_plain_file_keeps_codes_and_letters():
    frame = read(PLAIN).frame
    assert frame.id.tolist() == ["001", "002", "010"]
    assert frame.arm.tolist() == ["T", "F", "T"]
    np.testing.assert_array_equal(frame.y, [1234.5, -0.25, np.nan])


SAVED = {
    **{
        name: PLAIN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(PLAIN.encode()),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "european thousands": PLAIN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands": PLAIN.replace("1234.5", '"1,234.5"'),
    "unicode minus": PLAIN.replace("-", "−"),
    "declared delimiter": "sep=|\n" + PLAIN.replace(",", "|"),
    "title": "My trial, final\n\nExported today\n" + PLAIN,
    "footer": PLAIN + "\nSource: the trial office\n",
    "padding": PLAIN.replace(",", " , ").replace("Köln", '"Köln"'),
    "empty rows and columns": ",,,,,\n" + "".join(f",{line},\n\n" for line in PLAIN.splitlines()),
    "repeated header": PLAIN.replace("010", "id,arm,site,y\n010"),
    **{
        f"gap {gap}": PLAIN.replace("Köln,\n", f"Köln,{gap}\n")
        for gap in ("NA", "N/A", ".", " ", "#DIV/0!")
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_as_people_save_it(form):
    assert_frame_equal(read(SAVED[form]).frame, read(PLAIN).frame)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", "Москва Петербург Новосибирск"),
        ("cp932", "東京都の病院 大阪府の病院 京都府の病院"),
    ],
)
def test_other_code_pages_are_guessed_and_noted(encoding, words):
    table = read(("site,y\n" + "".join(f"{word},1\n" for word in words.split())).encode(encoding))
    assert table.frame.site.tolist() == words.split()
    assert encoding in notes(table)


def test_ambiguous_numbers_are_called_out_and_can_be_overridden():
    text = 'a,y\nx,"1,234"\nz,"2,500"\n'
    assert read(text).frame.y.tolist() == [1234, 2500]
    assert '"1,234" was read as 1234' in notes(read(text))
    assert read(text, decimal=",").frame.y.tolist() == [1.234, 2.5]
    settled = read("a;y\n0,5;1.234\n1,25;2.500\n")
    assert settled.frame.y.tolist() == [1234, 2500]
    assert "ambiguous" in notes(settled)
    assert read('ticked,y\n"1,2",1.234\n3,2.500\n').frame.y.tolist() == [1.234, 2.5]
    assert not read("a,y\nx,1.234\nz,2.500\n").notes


def test_none_and_na_can_be_categories():
    assert read("region,y\nNA,1\nEU,2\nNone,3\n").frame.region.tolist() == ["NA", "EU", "None"]
    assert read("dose,y\nNA,1\n5,2\n", text_columns=["dose"]).frame.dose.tolist() == ["NA", "5"]


def test_r_writes_a_gap_as_bare_na():
    table = read('"smoker","y"\n"Yes",1\nNA,2\n"No",3\n')
    assert table.frame.smoker.isna().tolist() == [False, True, False]
    assert "how R writes" in notes(table)
    assert read("a,y\nTRUE,1\nNA,2\n").frame.a.isna().tolist() == [False, True]
    assert read('"a" "y"\n"1" "x" 5\n"2" "z" 6\n').frame.y.tolist() == [5, 6]


def test_repeated_and_blank_names():
    assert list(read("a,a,,a (2),b\n1,2,3,4,5\n").frame) == ["a", "a (3)", "Column 3", "a (2)", "b"]


def test_row_of_units_becomes_labels():
    table = read("arm,age,weight\n,years,kg\n" + "x,40,70\n" * 6)
    assert (len(table.frame), table.labels) == (6, {"age": "years", "weight": "kg"})


def test_header_row_override_and_none():
    assert list(read("x,y\na,b\n1,2\n", header_row=2).frame) == ["a", "b"]
    assert read("1,2\n3,4\n").frame.shape == (2, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("a,b\n", "no rows of data"),
        ("a,b,c\n1,2,3\n4,5", "cut off"),
        ('a,b\n1,"x\n2,y\n', "not closed.*line 2"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Row 3.*3 cells"),
        (gzip.compress(PLAIN.encode())[:30], "cut off"),
        ((PLAIN * 2).encode() + b"9,T,\xff,1\n", "not utf-8 text at line 9"),
        (b"\x80\x04\x95abc", "pickle"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "not text"),
    ],
    ids=range(10),
)
def test_faults_are_named(content, message):
    with pytest.raises(CarError, match=message):
        read(content)


PIECES = [
    *',;\t"\n\r |.-%',
    "\n",
    ",",
    "a",
    "B c",
    "1",
    "007",
    "1,234",
    "NA",
    "é",
    "1e999",
    "sep=",
    "٣",
    "{",
    "\x1c",
    "\xa0",
]


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
    | st.text(st.characters(codec="utf-8"))
    | st.binary()
)
def test_any_input_gives_a_table_or_our_error(content):
    try:
        table = read(content)
    except CarError:
        return
    assert len(table.describe()) == table.frame.shape[1] > 0
    assert len(table.row_numbers) == len(table.frame) > 0

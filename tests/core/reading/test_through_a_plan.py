"""What the readers find reaches an analysis."""

import pytest

from carcore import CarError
from tests.cases import analyse_case, notes
from tests.support import make_trial, run


def test_a_skipped_column_says_why():
    with pytest.raises(CarError, match=r'"base".*no saved values\. Open the workbook'):
        analyse_case("unsaved-formulas/d.xlsx")


def test_a_declared_code_that_matches_nothing():
    path = "float-missing-code/d.dta"
    assert "matching no value" not in notes(analyse_case(path))
    assert 'no value of "y": "99.9"' in notes(analyse_case(path, missing_codes={"y": [99.9]}))


def test_unmapped_columns_of_a_frame_are_not_typed():
    results = run(make_trial().assign(spare="1,5"))
    assert (list(results.trial.table.untyped), results.notes) == (["spare"], ())

"""Columns that a plan leaves out are typed only if something asks for them."""

import pickle
from dataclasses import replace

import pytest
from pandas.testing import assert_series_equal

from carcore import CarError
from carcore.plan import ReadOptions
from carcore.reading import frames
from tests.support import PLAN, make_trial

FRAME = (
    make_trial(n=30)
    .assign(age="1.234", comma="0,5", padded=" x ", blank="", kept="NA", spare="2.500")
    .set_axis(range(100, 130))
)


def test_only_the_plans_columns_are_typed_and_noted(monkeypatch):
    typed, plainly_typed = [], frames.plainly_typed
    monkeypatch.setattr(frames, "plainly_typed", lambda s: typed.append(s.name) or plainly_typed(s))
    plan = replace(PLAN, outcome="Y", covariates=["lab"], filters={"padded": ["x"]})
    table = frames.as_table(FRAME, None, plan)
    assert list(table.columns) == list(FRAME)
    assert (typed, table.notes) == (["y", "arm", "site", "lab", "padded"], ())
    assert table.column("blank").kind == "empty"
    assert typed[5:] == ["blank"]


@pytest.mark.parametrize("covariates", [[], ["age"]])
def test_every_column_comes_out_as_if_all_were_typed(covariates):
    options = ReadOptions(text_columns=["kept"])
    whole = frames.as_table(FRAME, options)
    part = frames.as_table(FRAME, options, replace(PLAN, covariates=covariates))
    assert part.column("age").numbers[0] == 1234  # as another column's decimal comma shows
    for name, column in pickle.loads(pickle.dumps(part)).columns.items():
        assert_series_equal(replace(column, label="new").series, whole.column(name).series)


def test_a_misspelt_text_column_is_looked_for_among_all():
    with pytest.raises(CarError, match='Did you mean "spare"'):
        frames.as_table(FRAME, ReadOptions(text_columns=["sparr"]), PLAN)

"""What a file types is not guessed at, and matches what a person typed."""

import io
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet

from carcore import CarError, diagnostics, read_table
from carcore.reading.frames import as_table
from carcore.table.short_floats import once_typed, widened
from tests.cases import assert_like_its_twin, notes
from tests.support import make_trial, numbers, run


def through_parquet(data):
    file = io.BytesIO()
    parquet.write_table(pa.table(data), file)
    return read_table(file.getvalue())


def through_json(**columns):
    about = [{"name": name, "dataType": kind} for name, (kind, _) in columns.items()]
    rows = list(zip(*(cells for _, cells in columns.values()), strict=True))
    return read_table(json.dumps({"columns": about, "rows": rows}).encode())


@given(st.integers(-999_999, 999_999), st.integers(0, 12))
def test_six_digits_come_back_from_four_bytes(digits, decimals):
    typed = float(f"{digits}e-{decimals}")
    assert widened(np.array([typed], np.float32)) == typed


def test_widening_never_changes_the_stored_number():
    stored = np.random.default_rng(1).integers(2**32, size=20_000, dtype="u4").view("f4")
    stored = np.append(stored[~np.isnan(stored)], np.float32([np.inf, 0, np.nan]))
    assert_array_equal(widened(stored).astype(np.float32), stored)


def doubled(frame):
    return frame.astype(dict.fromkeys(frame.select_dtypes("float32"), float))


@pytest.mark.parametrize(
    "saved",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"arm": "Float32", "y": "float32[pyarrow]", "site": "category"}),
        through_parquet,
        doubled,
        lambda frame: read_table(doubled(frame).to_csv(index=False).encode()),
    ],
    ids=["frame", "pandas types", "parquet", "doubles", "text"],
)
def test_four_byte_floats_in_every_key_of_a_plan(saved):
    frame = make_trial(arms=(0.1, 0.3, 0.7), sites=[1.1, 2.2, 3.3, 4.4]).round(2)
    frame = frame.assign(y=np.where(frame.y > 9, 0.6, 0.2), lab=frame.lab.fillna(999.9))
    plan = {
        "control": 0.1,
        "arms": [0.3],
        "event": 0.6,
        "allocation": {0.1: 1, 0.3: 1},
        "filters": {"site": [1.1, 2.2, 4.4]},
        "missing_codes": {"lab": [999.9]},
        "estimators": ["fisher_mim"],
    }
    short = frame.astype(dict.fromkeys(["y", "arm", "site", "lab"], "float32"))
    results = run(saved(short), **plan)
    trial = results.trial
    assert (trial.arms, trial.strata, trial.event) == (("0.1", "0.3"), ("1.1", "2.2", "4.4"), "0.6")
    assert_allclose(numbers(results), numbers(run(frame, **plan)), rtol=1e-5)


def test_long_codes_and_plans_that_spell_out_the_stored_number():
    column = as_table(pd.DataFrame({"x": np.float32([0.3, 99999999, 1])})).column("x")
    assert column.matches([0.30000001192092896, 99999999]).tolist() == [True, True, False]
    assert column.levels.find(0.30000001192092896) == [0]


def test_close_doubles_stay_apart():
    column = as_table(pd.DataFrame({"x": [0.3, float(np.float32(0.3)), 1e8, 1.7e9]})).column("x")
    assert column.matches([0.3, 99999999, 1.7e9 + 0.5]).tolist() == [True, False, False, False]
    assert len(set(column.levels.names)) == 4


@pytest.mark.parametrize(
    "path", ["typed-decimals/trial.parquet", "typed-decimals/trial.json", "arrow-nan/trial.parquet"]
)
def test_decimals_and_nan(path):
    assert "ambiguous" not in notes(assert_like_its_twin(path))


@pytest.mark.parametrize(
    "cells",
    [
        pd.Series([Decimal("1.234"), None, Decimal("2.500")]),
        pd.Series([1.234, pd.NA, 2.5], dtype=object),
        pd.Series([1.234, "NA", Decimal("2.500")], dtype=object),
        pd.Series(
            [Decimal("1.234"), None, Decimal("2.5")], dtype=pd.ArrowDtype(pa.decimal128(6, 3))
        ),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array([1.234, np.nan, 2.5]))),
    ],
)
def test_true_numbers_in_a_frame_beside_decimal_commas(cells):
    table = as_table(pd.DataFrame({"y": cells, "note": "1,5"}).set_axis([7, 8, 9]))
    assert_array_equal(table.column("y").numbers, [1.234, np.nan, 2.5])
    assert table.column("y").missing.tolist() == [False, True, False]
    assert "ambiguous" not in notes(table)


def test_dataset_json_types():
    table = through_json(
        y=("decimal", ["1,234", "1.234", ""]),
        stray=("decimal", ["1.234", "<1", "2.000"]),
        born=("date", ["1950", "1961", ""]),
        note=("string", ["1,5"] * 3),
    )
    assert_array_equal(table.frame.y, [1234, 1.234, np.nan])
    assert_array_equal(table.column("stray").numbers, [1.234, np.nan, 2])
    assert (table.column("born").kind, table.column("born").missing.sum()) == ("date", 1)


def test_odd_parquet_columns_cost_only_themselves():
    table = through_parquet(
        {
            "day": pa.array([18_000, 99_999_999], pa.date32()),
            "moment": pa.array([0, 2**62], pa.timestamp("us")),
            "site": [b"North", b"South"],
            "doses": [[1, 2], [3]],
        }
    )
    assert table.frame.isna().sum().to_dict() == {"day": 1, "moment": 1, "site": 0}
    assert table.frame.site.tolist() == ["North", "South"]
    assert 'missing in "day" and "moment"' in notes(table)
    with pytest.raises(CarError, match=r"was skipped\. A list"):
        table.column("doses")


def test_long_ids_and_sparse_columns_keep_their_values():
    ids = pd.Series([10**17 + 1, None, 10**17 + 2], dtype="int64[pyarrow]")
    table = as_table(pd.DataFrame({"id": ids, "x": pd.arrays.SparseArray([1.5, np.nan, 2])}))
    assert table.column("id").levels.values == ("100000000000000001", "100000000000000002")
    assert_array_equal(table.column("x").numbers, [1.5, np.nan, 2])


def test_bounds_hold_for_four_byte_floats_that_became_doubles():
    typed = make_trial().assign(dose=[0.7, 0.9, 1.1, 1.3, 1.1] * 48, hb=[7.1, 7.3, 8.2] * 80)
    converted = typed.astype({"dose": "float32", "hb": "float32"}).astype(
        {"dose": float, "hb": float}
    )
    keys = {
        "outcome": "hb",
        "responder": {"at_most": 7.3},
        "filters": {"dose": {"at_least": 0.9, "at_most": 1.1}},
        "subgroups": [{"column": "dose", "cuts": [1.1]}],
    }
    ours, truth = run(converted, **keys), run(typed, **keys)
    assert (ours.primary.n, ours.primary.estimate) == (144, truth.primary.estimate)
    assert diagnostics.effects_by_subgroup(ours).n.tolist() == [48, 96]
    assert once_typed(0.100000001490116) == 0.1

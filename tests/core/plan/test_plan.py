import json
from dataclasses import fields

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carcore import CarError, Plan
from carcore.plan.read_options import ReadOptions
from tests.support import REFERENCE

MINIMAL = {"outcome": "y", "treatment": "arm"}


def test_version_1_loads_whole():
    path = REFERENCE / "plan_v1.json"
    stored, plan = json.loads(path.read_bytes()), Plan.load(path)
    assert {key: plan.to_dict()[key] for key in stored if key != "version"} | {
        "version": 1
    } == stored
    assert Plan.from_json(plan.to_json()) == plan


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_notepad_saves_it(encoding):
    assert Plan.from_json(json.dumps(MINIMAL).encode(encoding)) == Plan("y", "arm")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2, "new": 1}, "version 2.*Update"),
        ({"covariats": []}, 'Did you mean "covariates"'),
        ({"variance": "robst"}, 'Did you mean "robust"'),
        ({"primary": "tom_mimss"}, 'Did you mean "tom_mim_ss"'),
        ({"reading": {"shet": "a"}}, 'Did you mean "sheet"'),
        ({"level": 95}, "such as 0.95"),
        ({"allocation": {"a": 0}}, "positive number"),
        ({"outcome": None}, 'needs "outcome"'),
        ({"covariates": ["y"]}, '"y" is both the outcome and a covariate'),
        ({"strata": ["arm"]}, '"arm" is both the treatment and a stratum'),
        ({"missing_outcome": "weight", "variance": "paper"}, "robust"),
        ({"baseline": {"columns": ["a"]}}, '"subject"'),
        ({"filters": {"visit": []}}, "values to keep"),
    ],
)
def test_faults_are_named(change, message):
    with pytest.raises(CarError, match=message):
        Plan.from_dict(MINIMAL | change)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"outcome": "y",', "line 1"),
        ("[]", "one JSON object"),
        ('{"a": 1, "a": 2}', "twice"),
        ("[" * 10**5, "not JSON"),
    ],
    ids=["cut off", "list", "repeat", "deep"],
)
def test_broken_files(text, message):
    with pytest.raises(CarError, match=message):
        Plan.from_json(text)


KEYS = st.sampled_from(
    ["version", "columns", *(each.name for each in fields(Plan) + fields(ReadOptions))]
)
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(["mean", "tom_mim", "hex", "\ud800"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(KEYS | st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=5,
)


@settings(max_examples=600)
@given(
    st.dictionaries(KEYS, VALUES, max_size=2).map(lambda d: json.dumps(MINIMAL | d)) | st.binary()
)
def test_any_input_gives_a_plan_or_our_error(text):
    try:
        plan = Plan.from_json(text)
    except CarError:
        return
    assert Plan.from_json(plan.to_json().encode()).to_dict() == plan.to_dict()

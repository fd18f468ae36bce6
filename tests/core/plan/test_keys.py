"""What is derived from the records of the keys."""

import pytest

from carcore import Plan
from carcore.plan import KEYS, mapped_columns, rename_columns
from tests.random_plans.plans import draw_case


def test_a_key_is_about_other_keys_or_what_the_filters_pick():
    subjects = {subject for key in KEYS.values() for subject in key.about}
    assert subjects - KEYS.keys() == {"parameter", "visit", "population"}


@pytest.mark.parametrize("seed", range(60))
def test_renaming_reaches_every_column_that_a_plan_names(seed):
    case = draw_case(seed)
    keys = Plan.from_dict(case.shared | case.outcome | case.family).to_dict()
    renamed = Plan.from_dict(rename_columns(keys, lambda name: f"new {name}")).to_dict()
    renamed.get("visits", {}).pop("primary", None)
    del renamed["missing_outcome"]  # its "weight" is no column
    assert not [name for name in case.patients if repr(name) in repr(list(renamed.values()))]
    assert mapped_columns(renamed) == [f"new {name}" for name in mapped_columns(keys)]


def test_a_column_that_is_left_out_takes_its_entries_with_it():
    keys = {
        "strata": ["site", "gone"],
        "enrolled": "gone",
        "missing_codes": {"*": ["-9"], "gone": ["99"]},
        "subgroups": [{"column": "gone"}, {"column": "site"}],
        "visits": {"columns": ["y", "gone"]},
    }
    assert rename_columns(keys, lambda name: None if name == "gone" else name) == {
        "strata": ["site"],
        "missing_codes": {"*": ["-9"]},
        "subgroups": [{"column": "site"}],
    }

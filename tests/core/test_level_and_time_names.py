"""The order that levels' names imply, and the event that a time's name does."""

import pytest

from carcore.conventions import levels, times


@pytest.mark.parametrize(
    "names",
    [
        ["<65", "65-80", ">80"],
        ["<=40", ">40"],
        ["under 40", "40 to 59", "60 or older", "Unknown"],
        ["< 1,000", "1,000 to 2,000", "≥2,000"],
        ["Low", "Medium", "High"],
        ["never", "former", "current", "other"],
        ["I", "II", "III", "IV"],
    ],
)
def test_ranges_and_scales_are_put_in_order(names):
    assert levels.in_natural_order(sorted(names)) == names
    assert levels.in_natural_order(names[::-1]) == names


@pytest.mark.parametrize("names", [["6 months", "1 year"], ["North", "East"], ["high", "blue"]])
def test_other_names_stay_as_they_are(names):
    assert levels.in_natural_order(names) == names


@pytest.mark.parametrize(
    ("name", "event"),
    [
        ("Overall Survival (days)", "death"),
        ("time to first infection", "infection"),
        ("progression-free survival", None),
        ("days to death or censoring", None),
        ("time", None),
    ],
)
def test_an_event_is_named_only_where_the_name_says(name, event):
    assert times.event_in(name) == event

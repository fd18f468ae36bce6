"""Pages stay short on a projector's screen, however wide the data are."""

import numpy as np

from carcore import Plan
from tests.support import make_trial, shared

SCREEN = 720


def height(visitor):
    page = visitor.page.get_by_test_id("stMainBlockContainer")
    return page.bounding_box()["height"]


def test_mapping_opt_fits_two_screens_with_an_error_beside_its_control(visit):
    visitor = visit("/Data", width=1280)
    visitor.upload("Your trial", shared("trials/opt.csv"))
    visitor.go("Mapping")
    visitor.choose("Outcome", "Education")
    error = visitor.page.get_by_role("alert").filter(has_text="must hold numbers")
    assert "under “Type of outcome”" in error.inner_text()
    assert error.bounding_box()["y"] - visitor.field("Type of outcome").bounding_box()["y"] < 100
    visitor.choose("Outcome", "V5.PD.avg")  # whose missing outcomes unfold the strategy
    visitor.choose("Baseline covariates", "Age", "BMI")
    assert height(visitor) <= 2 * SCREEN


def test_many_covariates_are_added_at_once_and_their_gaps_fit_three_screens(visit):
    rng = np.random.default_rng(0)
    labs = {
        f"lab{j}": np.where(rng.random(400) < j / 200, np.nan, rng.random(400)) for j in range(66)
    }
    visitor = visit("/Data", width=1280)
    visitor.load(make_trial(n=400).drop(columns="lab").assign(**labs), Plan("y", "arm", "control"))
    visitor.go("Mapping")
    visitor.click("Add many at once")
    search = visitor.page.get_by_role("textbox", name="Names or labels that contain")
    search.fill("LAB")
    search.press("Enter")
    visitor.click("Add 66 covariates")
    visitor.page.keyboard.press("Escape")
    visitor.go("Missingness")
    assert "of the 66 covariates" in visitor.text()
    assert height(visitor) <= 3 * SCREEN


def test_a_lesson_and_its_buttons_fit_one_screen(visit):
    visitor = visit("/Simulation", width=1280)
    for part in (
        visitor.page.get_by_role("button", name="Draw new trials"),
        visitor.page.get_by_test_id("stPlotlyChart"),
    ):
        box = part.bounding_box()
        assert box["y"] + box["height"] <= SCREEN

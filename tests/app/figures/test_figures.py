import io
import math
import re
from dataclasses import replace

import pytest
from PIL import Image

from carapp.elements.style import fit_label
from carapp.figures.drawing import static
from carapp.figures.drawing.interactive import draw_forest
from carapp.figures.forest import Forest, Row
from carapp.figures.trial.forests import estimator_forests, stratum_forests
from carapp.lessons import LESSONS
from carcore import analyze
from tests.support import COUNTS, EVENTS, as_binary, make_trial, run

RESULTS = run(make_trial(), benefit="higher")
(FOREST,) = estimator_forests(RESULTS, RESULTS.estimates)


def test_both_drawings_show_the_same_rows():
    drawing, svg = draw_forest(FOREST), static.render(FOREST, "svg").decode()
    shown = [x for trace in drawing.data if trace.hovertext for x in trace.x if not math.isnan(x)]
    twins = {"tom_ccov_ss", "tom_imp_ss", "tom_mim_ss"}  # at 1:1, these are ANCOVA by stratum
    assert sorted(shown) == sorted(
        e.estimate for e in RESULTS.estimates if e.estimator not in twins
    )
    notes = [re.sub("</?b>", "", each.text) for each in drawing.layout.annotations]
    for text in [row.text or row.label for row in FOREST.rows] + ["Favours treated →"]:
        assert text in notes
        assert f">{text}</text>" in svg


@pytest.mark.parametrize("millimetres", static.COLUMN_WIDTHS_MM.values())
def test_png_has_the_journal_width_at_300_dpi(millimetres):
    picture = Image.open(io.BytesIO(static.render(FOREST, "png", millimetres)))
    assert picture.width == pytest.approx(millimetres / 25.4 * 300, abs=1)


def test_an_outlandish_interval_is_clipped_unless_primary():
    def last_row(primary):
        rows = [Row("a", 1, 0.5, 1.5)] * 3 + [Row("wide", 1, -40, 42, primary=primary)]
        return Forest(rows, "", "", "").placed()[0][-1]

    assert last_row(primary=False).clipped == (True, True)
    assert last_row(primary=True).clipped == (False, False)


def test_a_panel_per_arm_and_a_log_axis_for_ratios():
    results = run(as_binary(make_trial(n=450, arms=("control", "a", "b"))), event="Yes")
    forests = estimator_forests(results, results.estimates)
    assert [forest.log for forest in forests] == [False] * 2 + [True] * 4
    assert forests[0].x_range == forests[1].x_range
    assert all(x == pytest.approx(math.log(float(text))) for x, text in forests[2].ticks())


@pytest.mark.parametrize("estimate", [-0.39, 0.013, 7, 4900, -1e-5])
def test_a_narrow_axis_still_has_a_scale(estimate):
    row = Row("a", estimate, *sorted([0.9 * estimate, 1.1 * estimate]))
    assert 2 <= len(Forest([row], "", "", "", favours=("a", "b")).ticks(3)) <= 5


def test_long_labels_keep_their_ends():
    labels = [f"A rather long laboratory measurement taken at visit {i}" for i in (1, 2)]
    assert [fit_label(label, 20, 1)[0][-7:] for label in labels] == ["visit 1", "visit 2"]


@pytest.mark.parametrize(
    ("title", "point"),
    [
        ("Complete cases", r"off by −0\.9\d on average, and [67]\d%.* off by −?0\.0"),
        ("Imputation and indicators", r"give \d% less.*for 2\d% less.*gives [23]\d% less"),
        (
            "Unequal allocation",
            r"ANCOVA has 1\d% less error, Lin 2\d% less and ToM 2\d% less",
        ),
        ("Slopes by stratum", r"gives \S+ less error.*it gives \S+ more"),
        ("Designs", r"stratum 2\.\d patients.*blocks 0\.\d"),
        ("95% coverage", r"^(9\d|100) of these 100.*9[456]\.\d%"),
    ],
)
def test_each_lesson_makes_its_point(title, point):
    assert re.search(point, LESSONS[title].answer().takeaway)


@pytest.mark.parametrize("label", ["Line of therapy", "Dr Lin", "Lin", "ToMo", "ANCOVA"])
def test_a_users_label_brings_in_no_glossary(label):
    rows = [Row(label), Row(label, detail="mmrm_mim")]
    footer = Forest(rows, "", "", "Difference (95% CI)").standing_alone().footer
    assert footer.endswith("the confidence interval. CI, confidence interval.")


def test_the_glossary_spells_out_the_estimators_drawn():
    assert "Lin, Lin's regression" in FOREST.standing_alone().footer
    assert "MMRM" not in FOREST.standing_alone().footer


def test_a_stratum_with_few_events_is_marked_as_cautioned():
    frame = EVENTS.assign(site=EVENTS.site.astype(str).mask(EVENTS.index % 25 == 0, "tiny"))
    results = analyze(frame, replace(COUNTS, covariates=[]))
    (forest,) = stratum_forests(results)
    assert [row.label for row in forest.rows if row.caution] == ["tiny"]
    assert "Open square" in forest.legend

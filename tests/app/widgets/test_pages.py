"""The pages without a browser."""

import html
from dataclasses import replace

import numpy as np
import pytest
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.testing.v1 import AppTest

from carapp.widgets.frame import PAGES
from carapp.workspace import Workspace
from tests.support import COUNTS, EVENTS, PLAN, REPEATED, ROOT, TIMES, VISITS, make_trial


def visit(page, frame=None, plan=PLAN, **state):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=60)
    work = app.session_state["workspace"] = Workspace()
    if frame is not None:
        work.open("trial.csv", frame.to_csv(index=False).encode())
        work.load_plan(plan.to_json().encode())
    for key, value in state.items():
        app.session_state[key] = value
    return app.run().switch_page(PAGES[page]).run()


def text(app):
    assert not app.exception
    return html.unescape(" ".join(each.proto.body for each in app.get("html")))


def click(app, label):
    return next(each for each in app.button if each.label.startswith(label)).click().run()


@pytest.mark.parametrize("page", ["Mapping", "Missingness", "Estimators", "Report"])
def test_a_page_opened_too_early_offers_the_example(page):
    app = visit(page)
    assert "No trial is loaded" in text(app)
    assert "659" in text(click(app, "Load the example"))


AWKWARD = {
    "constant outcome": make_trial().assign(y=3.0),
    "all missing": make_trial().assign(lab=np.nan, smoker=np.nan),
    "tiny": make_trial(n=7),
    "arm named like a heading": make_trial(arms=("control", "All arms", "stratum")),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_every_page_copes(case):
    app = visit("Data", AWKWARD[case])
    for page in ("Mapping", "Missingness", "Report", "Estimators"):
        assert "patients" in text(app.switch_page(PAGES[page]).run())
    for view in ("Table", "Observed", "By stratum", "Missing outcomes"):
        app.session_state["view"] = view
        assert "Primary estimator" in text(app.run())


def test_stray_cells_and_missing_codes_are_mended_in_a_click():
    frame = make_trial().fillna({"lab": -9}).astype({"age": object})
    frame.loc[0, "age"] = "3a"
    app = visit("Mapping", frame)
    assert 'row 2 ("3a")' in text(app)
    assert '"lab" holds "-9"' in text(click(app, "Treat these cells"))
    click(app, "Treat ` -9")
    assert app.session_state["workspace"].plan().missing_codes == {"age": ("3a",), "lab": ("-9",)}


def test_pooling_in_a_click():
    app = visit("Estimators", make_trial().assign(site=lambda d: ["D", *d.site[1:]]))
    assert "Pool thin strata to use" in text(app)
    click(app, "Pool thin strata")
    assert all(each.available for each in app.session_state["workspace"].results().estimates)


def test_a_variance_rule_that_stops_applying_is_no_dead_end():
    app = visit("Home", make_trial(arms=("control", "a", "b")))
    app.session_state["workspace"].choose("variance", "paper")
    assert "for two arms" in text(app.switch_page(PAGES["Estimators"]).run())
    click(app.switch_page(PAGES["Mapping"]).run(), "Reset the variance")
    assert "On average" in text(app.switch_page(PAGES["Estimators"]).run())


def test_extras_and_filters():
    app = visit("Estimators", make_trial(), view="Table")
    app.multiselect("extras").set_value(["Complete cases", "Adaptive (extension)"])
    app.multiselect("show missing").set_value(["imp"])
    app.session_state["view"] = "Table"
    assert "lin_imp_ss" in text(app.run())
    assert "identical to one shown: 1 estimator (ToM by stratum as ANCOVA by" in text(app)
    assert "tom_cc" not in text(app)
    assert app.session_state["workspace"].results()["adaptive_mim"].available


def test_free_controls_beside_the_paper_and_on_to_an_analysis():
    app = visit("Simulation", part="Free controls")
    app.number_input("simulation trials").set_value(100)
    app.session_state["part"] = "Free controls"
    assert "paper's Table 1" in text(click(app, "Run the simulation"))
    app.session_state["part"] = "Free controls"
    assert "200 patients were analysed" in text(click(app, "Analyse one"))


def test_an_upload_is_released_once_it_is_read(monkeypatch):
    released = []
    monkeypatch.setattr(
        MemoryUploadedFileManager, "remove_file", lambda _, session, file: released.append(file)
    )
    app = visit("Data")
    app.file_uploader[0].set_value(("trial.csv", make_trial().to_csv().encode(), "text/csv")).run()
    assert "240 rows" in text(app)
    assert len(released) == 1


def test_additive_factors_in_a_click():
    app = visit("Home", make_trial().assign(ward=np.arange(240) % 77))
    work = app.session_state["workspace"]
    work.choose("strata", ["site", "ward"])
    assert "wastes" in text(app.switch_page(PAGES["Mapping"]).run())
    assert "wastes" not in text(click(app, "Use additive factors"))
    assert work.plan().strata_model == "additive"


def test_the_randomization_test_reaches_the_report_until_the_analysis_changes():
    app = visit("Estimators", make_trial(), view="Randomization test")
    app.session_state["view"] = "Randomization test"
    assert "randomization test gives" in text(click(app, "Run the test"))
    work = app.session_state["workspace"]
    work.choose("title", "Words change nothing")
    assert "randomization test gives" in text(app.switch_page(PAGES["Report"]).run())
    work.choose("covariates", ["age"])
    assert "randomization test gives" not in text(app.run())


def test_another_population_is_defined_by_its_changes_to_the_filters():
    frame = make_trial().assign(kept=["Y", "Y", "N"] * 80)
    app = visit("Mapping", frame)
    work = app.session_state["workspace"]
    work.choose("filters", {"site": ["A", "B"]})
    app.run().multiselect(key="population 0 population 0").set_value(["kept"]).run()
    app.multiselect(key="population 0 population 0 kept").set_value(["Y"]).run()
    assert work.draft["populations"] == [
        {"name": "per protocol", "filters": {"site": [], "kept": ["Y"]}}
    ]
    assert "It has 160 patients, against 160 in the main population." in text(app)
    assert 'In the population "per protocol"' in text(app.switch_page(PAGES["Estimators"]).run())


def test_words_for_codes_and_further_columns_reach_the_baseline_table():
    app = visit("Report", make_trial().assign(sex=[0, 1, 1] * 80))
    app.multiselect(key="describe").set_value(["sex"]).run()
    next(box for box in app.selectbox if box.label.startswith("Words for")).set_value("sex").run()
    app.text_input(key="value_labels sex 0").set_value("Female").run()
    assert app.session_state["workspace"].plan().value_labels == {"sex": {"0": "Female"}}
    assert "Female" in text(app.switch_page(PAGES["Missingness"]).run())


def labels(elements):
    return [element.label for element in elements]


def test_the_strategy_unfolds_only_where_outcomes_are_missing():
    frame = make_trial()
    for data, is_open in ((frame, False), (frame.assign(y=frame.y.mask(frame.index < 20)), True)):
        assert visit("Mapping", data).session_state["part Intercurrent events"] is is_open


def test_estimators_offers_no_tab_or_filter_that_does_not_apply():
    app = visit("Estimators", make_trial())
    assert "By stratum" in labels(app.tabs)
    app.session_state["workspace"].choose("strata", None)
    app.session_state["workspace"].choose("estimators", ["fisher_mim", "lin_mim"])
    app.run()
    assert "By stratum" not in labels(app.tabs)
    assert [label for label in labels(app.multiselect) if "Show" in label] == ["Show regressions"]


def test_the_unit_of_a_time_is_asked_beside_it_and_reaches_the_sentences():
    app = visit("Data", EVENTS, plan=COUNTS).switch_page(PAGES["Mapping"]).run()
    next(box for box in app.selectbox if box.label == "Unit of time").select("years").run()
    assert "per patient-year" in text(app)


def test_a_long_file_is_not_to_be_filtered_on_its_outcome():
    advice = text(visit("Data", VISITS, plan=replace(REPEATED, visits=None)))
    assert 'Their rows differ in "visit" and "week". Filter to keep one row each. Or' in advice


def test_the_methods_page_has_no_link_to_a_page_that_the_app_lacks():
    shown = " ".join(block.value for block in visit("Methods").markdown)
    assert "Competing risks" in shown
    assert ".md" not in shown


@pytest.mark.parametrize("name", ["VISITN", "t"])
def test_all_visits_are_offered_whatever_their_column_is_called(name):
    frame = VISITS.drop(columns="visit").rename(columns={"week": name})
    app = visit("Data", frame, plan=replace(REPEATED, visits=None))
    next(radio for radio in app.radio if radio.label == "Analyse").set_value("All visits").run()
    assert app.session_state["workspace"].draft["visits"]["column"] == name


def test_the_analysis_plan_takes_the_arms_and_the_type_from_a_loaded_trial():
    shown = text(visit("Report", make_trial()))
    assert "The trial will compare treated with control" in shown
    assert "if it is binary" not in shown


def test_planning_takes_the_unit_of_time_and_says_when_it_sizes_another_measure():
    app = visit("Planning", EVENTS, plan=replace(COUNTS, outcome_unit="years"))
    assert app.session_state["planning count unit"] == "years"
    by_mean = replace(TIMES, event=1, horizon=18, measure="rmst_difference")
    assert "not this trial's measure" in text(visit("Planning", EVENTS, plan=by_mean))


def test_a_strategy_that_stops_applying_keeps_its_name_and_its_control_is_named():
    keys = {"intercurrent": {"strategy": "jump_to_reference"}, "responder": {"at_least": 9}}
    app = visit("Mapping", make_trial(), plan=replace(PLAN, **keys))
    assert "Choose another under “Intercurrent events”" in text(app)
    (box,) = [box for box in app.selectbox if box.label == "Strategy"]
    assert "Jump to reference" in box.options

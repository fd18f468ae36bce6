"""The files of ``reference/cases``, whose README gives each right result."""

import json
from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

from carcore import Plan, analyze, read_table
from tests.support import REFERENCE, numbers

CASES = REFERENCE / "cases"


def analyse_case(path, **choices):
    plan = replace(Plan.load((CASES / path).with_name("plan.json")), **choices)
    return analyze(read_table(CASES / path, plan.reading), plan)


def assert_primary(results, estimate, se):
    primary = results.primary
    assert (primary.estimate, primary.se) == pytest.approx((estimate, se), abs=5e-5)


def assert_like_its_twin(path):
    (twin,) = (CASES / path).parent.glob("same.*")
    results = analyse_case(path)
    assert_allclose(numbers(results), numbers(analyse_case(twin)), rtol=1e-9)
    return results


def notes(table_or_results):
    return " ".join(table_or_results.notes)


QUESTIONS = REFERENCE / "questions"


def question_data(name):
    (path,) = (QUESTIONS / name).glob("data.*")
    return read_table(path)


def analyse_question(name, **choices):
    plan = replace(Plan.load(QUESTIONS / name / "plan.json"), **choices)
    return analyze(question_data(name), plan)


def expected_text(name):
    return json.loads((QUESTIONS / name / "expected.json").read_text())["value"]

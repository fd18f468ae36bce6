"""What must hold wherever features meet. For a long run: RANDOM_PLANS=600 make test."""

import os
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carapp.elements.names import shown_arms
from carapp.report import FORMATS, render
from carapp.report.content import build_report
from carapp.report.model import Answer
from carapp.wording.methods import paragraphs as methods
from carapp.wording.results.provenance import Provenance
from carapp.wording.tables import TextTable
from carapp.workspace import Workspace
from carcore import CarError, Plan, analyze, diagnostics
from tests.random_plans.designs import design_seeds
from tests.random_plans.plans import KINDS, draw_case
from tests.random_plans.trials import REASONS, VISITS, as_long

N_PLAIN = int(os.environ.get("RANDOM_PLANS", 18))
SEEDS = [*range(N_PLAIN), *design_seeds(max(4, N_PLAIN // 4))]
ROW = ["endpoint", "estimator", "arm", "measure", "visit"]
NUMBERS = ["estimate", "se", "ci_low", "ci_high", "p_value", "p_adjusted", "n"]
FILE_SIGNATURES = {"html": b"<!", "docx": b"PK", "pdf": b"%P", "xlsx": b"PK"}
VERDICT_WORDS = {
    "superior": "Superior",
    "non_inferior": "Non-inferior",
    "inconclusive": "Inconclusive",
    "worse": "Worse",
    "differs": "Different",
    "not_tested": "Not tested",
    "": "–",
}

# The scope keeps a case's tests together, so that one worker analyses it once for them all.
every_case = pytest.mark.parametrize("seed", SEEDS, scope="module")


def try_to_analyze(frame, keys):
    """The results, or None if the plan is refused. Any other exception fails the test."""
    try:
        return analyze(frame, Plan.from_dict(keys))
    except CarError:
        return None


@cache
def analysed(seed):
    case = draw_case(seed)
    return case, try_to_analyze(case.patients, case.keys)


def table_of(results, renamed_arms=None):
    """The estimates, in an order that owes nothing to the file or to the names of its columns."""
    table = results.to_frame()
    table["endpoint"] = table["endpoint"].replace({results.plan.endpoint_name: "Primary"})
    table["arm"] = table["arm"].replace(renamed_arms or {})
    return table.set_index(ROW).sort_index()


def assert_same(expected, found, columns=NUMBERS, renamed_arms=None):
    assert (expected is None) == (found is None)
    if expected is None:
        return
    ours, theirs = table_of(expected), table_of(found, renamed_arms)
    assert ours.index.equals(theirs.index)
    assert ours[["status", "primary"]].equals(theirs[["status", "primary"]])
    if "estimate" in columns:  # in another unit, a margin means something else
        assert ours["verdict"].equals(theirs["verdict"])
    assert_allclose(theirs[columns].astype(float), ours[columns].astype(float), 1e-4, 1e-7)


def test_most_plans_are_analysed():
    assert np.mean([analysed(seed)[1] is not None for seed in SEEDS]) > 0.8


@every_case
def test_the_order_of_rows_changes_nothing(seed):
    case, results = analysed(seed)
    shuffled = case.patients.sample(frac=1, random_state=seed)
    assert_same(results, try_to_analyze(shuffled, case.keys))


@every_case
def test_the_names_of_levels_change_nothing(seed):
    case, results = analysed(seed)
    arms = {"placebo": "Z", "low": "C", "mid": "B", "high": "A"}
    renamed = case.patients.assign(
        arm=case.patients["arm"].map(arms),
        site=case.patients["site"].replace({"site A": "site X", "site C": "site W"}),
        smoker=case.patients["smoker"].replace({"ex": "used to"}),
    )
    keys = case.keys | {"control": "Z", "arms": [arms[arm] for arm in case.keys.get("arms", [])]}
    old_names = {new: old for old, new in arms.items()}
    assert_same(results, try_to_analyze(renamed, keys), renamed_arms=old_names)


@every_case
def test_another_unit_for_a_covariate_changes_nothing(seed):
    case, results = analysed(seed)
    converted = case.patients.assign(lab=1000 * case.patients["lab"] - 273)
    assert_same(results, try_to_analyze(converted, case.keys))


@every_case
def test_another_unit_for_the_outcome_changes_no_test(seed):
    case, results = analysed(seed)
    measured = [*VISITS, "weight", "base", "months", "years"]
    converted = case.patients.assign(**{name: 8 * case.patients[name] for name in measured})

    def in_new_unit(outcome):
        keys = dict(outcome)
        if "horizon" in keys:
            keys["horizon"] *= 8
        if "responder" in keys:
            keys["responder"] = {side: 8 * cut for side, cut in keys["responder"].items()}
        return keys

    case = replace(
        case, outcome=in_new_unit(case.outcome), endpoints=[*map(in_new_unit, case.endpoints)]
    )
    assert_same(results, try_to_analyze(converted, case.keys), columns=["p_value", "n"])


@every_case
def test_a_long_file_gives_what_the_wide_one_gives(seed):
    case, results = analysed(seed)

    def for_long_file(outcome, filters):
        if "visits" not in outcome:
            return outcome | {"filters": filters | {"visit": [VISITS[-1]]}}
        visits = outcome["visits"] | {"column": "visit", "columns": None}
        return outcome | {"outcome": "score", "visits": visits}

    case = replace(
        case,
        outcome=for_long_file(case.outcome, case.shared["filters"]),
        endpoints=[for_long_file(endpoint, {}) for endpoint in case.endpoints],
    )
    long = try_to_analyze(as_long(case.patients), case.keys)
    assert_same(results, long)
    if results:
        assert diagnostics.consort_flow(long.trial).equals(diagnostics.consort_flow(results.trial))


@every_case
def test_the_app_gives_what_analyze_gives(seed):
    """The app prepares the trial without the choices that need no refit, and adds them after."""
    case, results = analysed(seed)
    if results is None or results.trial.guesses:
        return
    work = Workspace()
    work.open("trial.csv", case.patients.to_csv(index=False).encode())
    work.load_plan(results.plan.to_json().encode())
    assert_same(results, work.results())


def _inherited(outcome, endpoint):
    """What an endpoint takes from the primary outcome's choices on missing outcomes."""
    keys = {}
    if outcome.get("variance") == "kenward_roger" and "visits" in endpoint:
        keys["variance"] = "kenward_roger"
    if "missing_outcome" in outcome:
        is_binary = "responder" in endpoint or ("event" in endpoint and "status" not in endpoint)
        can_fail = is_binary and endpoint["benefit"]
        keys["missing_outcome"] = outcome["missing_outcome"] if can_fail else "drop"
    return keys


@every_case
def test_an_endpoint_equals_its_own_analysis(seed):
    case, results = analysed(seed)
    for endpoint in case.endpoints if results else ():
        keys = case.shared | _inherited(case.outcome, endpoint) | endpoint
        name = keys.pop("name")
        if "status" in keys:
            keys["missing_outcome"] = "drop"  # times to an event cannot be weighted
        alone = try_to_analyze(case.patients, keys)
        assert (alone is None) == (name in results.failed_endpoints)
        if alone:
            columns = [column for column in NUMBERS if column != "p_adjusted"]
            columns += ["status", "notes"]
            ours = results.endpoints[name].to_frame()
            pd.testing.assert_frame_equal(ours[columns], alone.to_frame()[columns])


def filter_for(subgroup, level):
    if subgroup != "age":
        return [level]
    return {"below": 55} if level.startswith("<") else {"at_least": 55}


@every_case
def test_a_subgroup_equals_its_filter(seed):
    case, results = analysed(seed)
    if results is None:
        return
    estimator = results.primary_estimator.removesuffix("_ss")
    table = diagnostics.effects_by_subgroup(results)
    for (subgroup, level), rows in table.groupby(["subgroup", "level"]):
        filters = dict(case.shared["filters"])
        wanted = filter_for(subgroup, level)
        filters[subgroup] = filters[subgroup] | wanted if subgroup in filters else wanted
        choices = {"filters": filters, "primary": estimator, "estimators": [estimator]}
        alone = try_to_analyze(case.patients, case.shared | case.outcome | choices)
        if alone is None or alone.trial.arms != results.trial.arms:
            continue  # the level lacks an arm, or its follow-up ends before the horizon
        for row in rows.itertuples():
            own = alone.get(estimator, row.arm)
            assert_allclose([row.estimate, row.se], [own.estimate, own.se], rtol=1e-4)
            assert row.notes == " ".join(own.notes)


@every_case
def test_no_verdict_claims_more_than_the_numbers_beside_it(seed):
    _, results = analysed(seed)
    for endpoint in (results, *results.endpoints.values()) if results else ():
        alpha = 1 - endpoint.plan.level
        for row in endpoint.estimates:
            assert row.verdict or not row.available
            if row.available and row.verdict in ("superior", "differs"):
                assert row.excludes_null
                assert row.p_holm <= alpha
            if row.verdict in ("superior", "non_inferior", "differs"):
                assert row.non_inferior is not False
                assert not row.p_adjusted > alpha


def after_the_strategies(case):
    """The patients without the values that are discarded, and each one's strategy."""
    patients = case.patients.copy()
    if "intercurrent" not in case.outcome:
        return patients, pd.Series(None, patients.index, dtype=object)
    chosen = case.outcome["intercurrent"]["strategy"]
    by_reason = chosen if isinstance(chosen, dict) else dict.fromkeys(REASONS, chosen)
    strategy = patients["stopped_for"].map(by_reason)
    is_discarded = strategy == "hypothetical"
    if "visits" not in case.outcome:
        patients.loc[is_discarded, case.outcome["outcome"]] = np.nan
    for place, visit in enumerate(VISITS):
        patients.loc[is_discarded & patients["stopped_at"].isin(VISITS[: place + 1]), visit] = (
            np.nan
        )
    return patients, strategy


@every_case
def test_the_patient_flow_equals_a_plain_count(seed):
    case, results = analysed(seed)
    if results is None:
        return
    patients, arms = case.patients, list(results.trial.arms)
    inside = pd.Series(True, patients.index)
    if "eligible" in case.shared["filters"]:
        inside = patients["eligible"] == "Y"
    if "age" in case.shared["filters"]:
        inside = patients["age"] >= 42
    visits = case.outcome.get("visits")
    patients, strategy = after_the_strategies(case)
    missing_outcome = case.keys.get("missing_outcome")
    if visits:
        primary = VISITS if visits["primary"] == "average" else [visits["primary"]]
        has_outcome = patients[list(primary)].notna().all(axis=1)
        is_analysed = patients[list(VISITS)].notna().any(axis=1)
    else:
        has_outcome = patients[case.outcome["outcome"]].notna()
        has_outcome |= (strategy == "composite") | (missing_outcome == "failure")
        is_analysed = has_outcome | (missing_outcome == "weight")
    if results.trial.imputes:
        is_analysed[:] = True

    flow = diagnostics.consort_flow(results.trial)
    for step, who in {
        "Randomized": pd.Series(True, patients.index),
        "Outside the population": ~inside,
        "Intercurrent event": inside & strategy.notna(),
        "No outcome": inside & ~has_outcome,
        "Analysed": inside & is_analysed,
    }.items():
        counted = who.groupby(patients["arm"]).sum()[arms].tolist()
        shown = flow.loc[step, arms].tolist() if step in flow.index else [0] * len(arms)
        assert shown == counted, step


@cache
def reported(seed):
    return build_report(analysed(seed)[1], Provenance())


@every_case
def test_the_headlines_the_tables_and_the_verdicts_agree(seed):
    _, results = analysed(seed)
    if results is None:
        return
    blocks = reported(seed).blocks
    tables = {block.title: block for block in blocks if isinstance(block, TextTable)}
    arms = shown_arms(results.trial)[1:]
    frame = results.to_frame().query("primary and measure == @results.measure")
    verdicts = frame[frame.endpoint == results.plan.endpoint_name].set_index("arm").verdict[arms]
    words = [VERDICT_WORDS[verdict] for verdict in verdicts]

    answers = [block for block in blocks if isinstance(block, Answer)]
    assert [answer.verdict for answer in answers] == verdicts.tolist()
    for answer, word in zip(answers, words, strict=True):
        assert answer.headline.startswith(f"{word}:" if answer.verdict else "There is no result")
    assert tables["Main result"].rows[-1] == ["Verdict", "", *words]
    assert [row[-1] for row in tables["Primary result"].rows] == words
    if results.plan.populations:
        assert [row[1] for row in tables["Populations"].rows if row[0] == "Verdict"] == words
    if results.plan.endpoints:
        expected = list(words)
        for endpoint in results.plan.endpoints:
            secondary = results.endpoints.get(endpoint["name"])
            by_arm = {row.arm: row.verdict for row in secondary.primaries} if secondary else {}
            expected += [VERDICT_WORDS[by_arm.get(arm, "")] for arm in arms]
        assert [row[-1] for row in tables["Endpoints"].rows if row[0] in arms] == expected


@every_case
def test_another_population_equals_its_filters(seed):
    case, results = analysed(seed)
    if results is None or not results.plan.populations:
        return
    merged = case.shared["filters"] | case.family["populations"][0]["filters"]
    choices = {
        "filters": {column: kept for column, kept in merged.items() if kept},
        "primary": results.primary_estimator,
        "estimators": [results.primary_estimator],
    }
    alone = try_to_analyze(case.patients, case.shared | case.outcome | choices)
    rows = diagnostics.effects_by_population(results).query("population == 'other'")
    if alone is None or alone.trial.arms != results.trial.arms:
        assert rows.estimate.isna().all()
    else:
        assert_allclose(
            rows[["estimate", "se"]], [[row.estimate, row.se] for row in alone.primaries]
        )


@every_case
def test_the_conventional_model_gives_a_number_or_a_reason(seed):
    _, results = analysed(seed)
    for row in diagnostics.conventional_model(results).itertuples() if results else ():
        assert row.ci_low < row.estimate < row.ci_high or (row.notes and np.isnan(row.estimate))


@every_case
def test_the_report_renders(seed):
    """Drawing is slow, so each case takes one format, and each type meets them in turn."""
    _, results = analysed(seed)
    if results is None:
        return
    assert methods.as_planned(results.plan)
    kind = list(FORMATS)[(seed + seed // len(KINDS)) % len(FORMATS)]
    content = render(reported(seed), kind)
    assert content.startswith(FILE_SIGNATURES[kind])

from functools import partial

import streamlit as st

from carapp.widgets import frame, show
from carapp.widgets.mapping import (
    arms,
    endpoints,
    handling,
    intercurrent,
    outcome,
    populations,
    primary,
    question,
    readiness,
    roles,
    subgroups,
)
from carapp.widgets.mapping.parts import Parts
from carapp.wording.trial import summaries
from carcore import CarError
from carcore.errors import listed
from carcore.plan import KEYS, keys_about

work = frame.start(
    "Mapping",
    "Say which column plays which role, and fix the primary estimator before you see results.",
)
frame.require_data(work)
try:
    rows = work.selection()
except CarError as error:
    show.text(str(error), "error")
    frame.next_step("Data", "Mend it on the Data page")
    st.stop()

with st.container():
    # The subject is chosen on the Data page.
    if suggested := [key for key in KEYS if key in work.suggested and key != "subject"]:
        show.text(
            f"Suggested from names and contents, for you to check: {listed(suggested)}.", "hint"
        )
with st.container():
    trial, fault = readiness.trial_or_fault(work, rows)
parts = Parts(work, fault)
draft = work.draft


def adjustment() -> None:
    roles.design(work, rows)
    roles.covariates(work, rows)


left, right = st.columns(2)
with left:
    parts.draw(
        "Outcome",
        summaries.outcome(draft, trial),
        lambda: outcome.choose(work, rows),
        ("outcome", *keys_about("outcome")),
        is_done=trial is not None,
    )
with right:
    parts.draw(
        "Treatments",
        summaries.treatments(draft, trial),
        lambda: arms.choose(work, rows),
        ("treatment", *keys_about("treatment")),
        is_done=trial is not None,
    )
parts.draw(
    "Adjustment",
    summaries.adjustment(draft),
    adjustment,
    ("strata", "strata_model", "covariates", "categorical", "cluster"),
    is_done="covariates" in draft,
)
parts.draw(
    "Missing outcomes, missing codes, pooling and order of enrolment",
    summaries.missing_outcomes(trial),
    lambda: handling.choose(work, rows),
    ("missing_outcome", "missing_codes", "pool_strata_smaller_than", "enrolled"),
)
with st.container():
    intercurrent.folds(work, rows, parts)
parts.explain_any_other_fault()
with st.container():
    if trial:
        question.doubts(work, trial)
    readiness.warnings(work, rows, trial)
if trial:
    parts.draw("Who", summaries.who(trial), partial(readiness.counts, trial))
    parts.draw(
        "Measure and primary estimator",
        summaries.measure(trial),
        partial(primary.choose, work, trial),
    )
    with st.container():
        primary.leftover_choices(work, trial)
    parts.draw("Secondary endpoints", summaries.endpoints(draft), lambda: endpoints.section(work))
    left, right = st.columns(2)
    with left:
        parts.draw("Subgroups", summaries.subgroups(draft), lambda: subgroups.section(work, rows))
    with right:
        parts.draw(
            "Another population, such as per protocol",
            summaries.populations(draft),
            partial(populations.section, work, rows, trial),
        )
    with st.container():
        question.summary(trial)
    frame.next_step("Missingness", "Next: see what is missing")

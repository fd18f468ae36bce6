"""The Estimators page's randomization test."""

from functools import partial

import streamlit as st

from carapp.figures.trial.randomization import null_distributions
from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.wording import DESIGN_NAMES
from carapp.wording.results import randomization
from carapp.workspace import Workspace
from carcore import CarError, Results
from carcore.catalog import CMI, COMMON_MMRM, MMRM_BY_ARM

_MOST_WORK = 200_000_000  # patients x replicates, about a minute
_PATIENTS_PER_STRATUM = 100  # that cost as much to fit
_PATIENTS_PER_CLUSTER = 60  # likewise
_MMRM_COST = 20  # times that of a linear fit, when the allocations are fitted together
_OWN_FIT_COST = 400  # and for a model of the visits that is fitted to each of them alone
_REPLICATES = (1_000, 10_000, 100_000)
_FEWEST_REPLICATES = 200  # offered when even the least of those is too slow


def section(work: Workspace, results: Results, is_secondary: bool) -> None:
    show.text(
        "How often would the randomization alone give a result this extreme? The test needs no "
        "large-sample theory, and reviewers often ask for it after minimization."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _design(work)
        replicates = _replicates(results)
        run = st.button("Run the test", type="primary")
    place = st.empty()
    if run:

        def show_progress(done: int) -> None:
            place.progress(done / replicates, f"{done:,} of {replicates:,}")

        try:
            show_progress(0)  # a learner is fitted before the first draw
            work.run_test(replicates, show_progress, results)
            place.empty()
        except CarError as error:
            with place:
                show.text(str(error), "error")
    if test := work.test(results):
        show.text(randomization.result(results, test), "lead")
        for index, chart in enumerate(null_distributions(results, test)):
            show.chart(chart, f"null {index}")
        where = "has only the primary endpoint's test" if is_secondary else "includes it"
        show.text(f"{randomization.method(results, test)} The report {where}.", "small")


def _replicates(results: Results) -> int:
    cost = _cost(results)
    offered = [n for n in _REPLICATES if n * cost <= _MOST_WORK] or [_FEWEST_REPLICATES]
    return st.selectbox(
        "Re-randomizations",
        offered,
        index=min(1, len(offered) - 1),
        format_func="{:,}".format,
        width=150,
    )


def _cost(results: Results) -> int:
    """The work of one replicate, in the units of ``_MOST_WORK``."""
    if results.primary.clusters:
        return _PATIENTS_PER_CLUSTER * results.primary.clusters
    size = results.trial.n + _PATIENTS_PER_STRATUM * len(results.trial.strata)
    if results.primary_estimator in COMMON_MMRM:
        return _MMRM_COST * size
    if results.primary_estimator in CMI:
        return 2 * _OWN_FIT_COST * size
    if results.primary_estimator == MMRM_BY_ARM:
        return _OWN_FIT_COST * size
    return size if results.measure == "difference" else 2 * size


def _design(work: Workspace) -> None:
    design = controls.choice(
        work, "Randomization design", "design", DESIGN_NAMES, placeholder="Not stated"
    )
    if design is None or work.draft.get("cluster"):  # clusters are permuted, not replayed
        return
    columns = {
        name: label
        for name, label in named_columns(work.selection()).items()
        if name == work.draft.get("enrolled") or _can_order(work, name)
    }
    controls.choice(work, "Order of enrolment", "enrolled", columns, placeholder="Not given")

    def setting(label: str, key: str, **options: object) -> None:
        current = work.draft.get(key)
        write = partial(work.choose, key)
        controls.bound(
            st.number_input, label, key, current, write, value=None, width=170, **options
        )

    if design == "block":
        setting("Block size", "block_size", min_value=2, step=1, placeholder="Not given")
    elif design != "simple":
        setting("Coin", "coin", min_value=0.5, max_value=1.0, step=0.05, placeholder="0.75")


def _can_order(work: Workspace, name: str) -> bool:
    return work.selection().column(name).kind in ("numeric", "date", "text")

"""The Mapping page's controls for clusters and for competing events."""

from functools import partial

from carapp.widgets import controls
from carapp.widgets.filters import named_columns
from carapp.wording.trial.clusters import AVERAGES
from carapp.workspace import Chooser, Workspace
from carcore.preparation import Selection


def clusters(work: Workspace, rows: Selection) -> None:
    whole_clusters = {name: f"Clusters: {words}" for name, words in named_columns(rows).items()}
    cluster = controls.select(
        "What was randomized",
        "cluster",
        work.draft.get("cluster", False),
        partial(work.choose, "cluster"),
        {False: "Each patient", **whole_clusters},
        help="If schools, wards or practices were randomized whole, choose their column.",
    )
    if cluster:
        average(work)


def average(work: Workspace) -> None:
    controls.choice(
        work,
        "What counts equally in the effect",
        "average_over",
        AVERAGES,
        "participants",
        help="The two differ if the effect depends on a cluster's size. Choose before the results.",
    )


def competing(work: Chooser, counts: dict[str, str]) -> None:
    """``counts`` has words for each value of the status. Only a third value can compete."""
    event = work.draft.get("event", [])
    events = [event] if isinstance(event, str) else event
    others = {value: words for value, words in counts.items() if value not in events}
    if (len(others) < 2 or not events) and not work.draft.get("competing"):
        return
    is_settled = "competing" in work.draft
    controls.select(
        "Which values rule the event out?",
        "competing",
        list(work.draft.get("competing", [])),
        partial(work.choose, "competing"),
        others,
        placeholder="None: the others are censored" if is_settled else "Not stated",
        help="A competing event, as death is for a relapse. The remaining values are censored.",
        select_all=False,
    )

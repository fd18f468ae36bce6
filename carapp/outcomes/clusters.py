"""The outcomes of a cluster trial, whose picture has a point for each cluster."""

import numpy as np

from carapp.elements.chart import Axis, Chart, Mark, Points, Rule
from carapp.elements.names import arm_heading, shown_arms
from carapp.elements.style import arm_colour, fit_label
from carapp.outcomes.base import View
from carapp.outcomes.binary import BinaryView
from carapp.outcomes.continuous import ContinuousView
from carcore import diagnostics

_MOST_POINTS = 1_000  # of an arm; more would only merge
_NUDGE = 0.012  # of the axis, so that one arm's points do not hide another's of the same size


class ClusterView(View):
    """What the continuous and the binary outcome of a cluster trial have in common."""

    @property
    def _cluster_value(self) -> str:
        if self.trial.outcome.kind == "binary":
            return "share with the event"
        return "geometric mean" if self.trial.plan.transform else "mean"

    @property
    def _counts_clusters(self) -> bool:
        return self.trial.plan.average_over == "clusters"

    @property
    def table_note(self) -> str:
        if not self._counts_clusters:
            return ""
        return "The effect counts every cluster equally, and the observed figures every patient."

    def picture(self) -> Chart:
        trial = self.trial
        clusters = diagnostics.cluster_outcomes(trial)
        is_log = self.measure == "geometric_mean_ratio"
        largest = clusters.n.max()
        marks: list[Mark] = []
        for index, arm in enumerate(shown_arms(trial)):
            own = clusters[clusters.arm == arm]
            values = self.factor * own["mean"].to_numpy()
            weights = None if self._counts_clusters else own.n
            average = np.average(np.log(values) if is_log else values, weights=weights)
            colour = arm_colour(index)
            drawn = slice(None, None, 1 + (len(own) - 1) // _MOST_POINTS)
            nudge = _NUDGE * largest * (index / (len(trial.arms) - 1) - 0.5)
            symbol = "diamond" if index % 2 else "circle"
            marks += [
                Rule(np.exp(average) if is_log else average, False, colour, dashed=index == 0),
                Points(
                    own.n.to_numpy()[drawn] + nudge,
                    values[drawn],
                    colour,
                    arm_heading(trial, arm),
                    symbol,
                ),
            ]
        x = Axis("Patients with an outcome in the cluster", (0, 1.06 * largest))
        description = f"Each cluster's outcome against its size. {self.spoken_picture}"
        return Chart(marks, x, Axis(self._y_title), 14, description)

    @property
    def _y_title(self) -> str:
        unit = "%" if self.factor == 100 else self.unit
        title = self._cluster_value.capitalize()
        return fit_label(f"{title}, {unit}" if unit else title, 32, 1)[0]

    @property
    def picture_title(self) -> str:
        return f"{self.name[0].upper()}{self.name[1:]}, by cluster"

    @property
    def picture_caption(self) -> str:
        over = "clusters" if self._counts_clusters else "patients"
        text = (
            f"Each point is one cluster's {self._cluster_value}, and each line an arm's, over its "
            f"{over}. Nothing is adjusted."
        )
        if self.trial.unit_counts.sum(0).max() > _MOST_POINTS:
            text += f" At most {_MOST_POINTS:,} clusters of an arm are drawn."
        return text


class ClusteredContinuousView(ClusterView, ContinuousView):
    """A measurement in a cluster trial."""


class ClusteredBinaryView(ClusterView, BinaryView):
    """An event in a cluster trial."""

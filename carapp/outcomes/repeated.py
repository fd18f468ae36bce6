"""A measurement at several visits, in words."""

import re
from collections.abc import Callable

from carapp.outcomes.continuous import ContinuousView
from carcore import Plan
from carcore.errors import listed
from carcore.outcomes import Repeated
from carcore.plan import AVERAGE
from carcore.table import PLAIN_NUMBER


class RepeatedView(ContinuousView):
    """Its observed summary and its picture are those of the primary visit."""

    @property
    def visits(self) -> tuple[str, ...]:
        assert isinstance(self.trial.outcome, Repeated)
        return self.trial.outcome.visits

    def visit_name(self, visit: str) -> str:
        visits = self.trial.plan.visits
        assert visits
        if visit == AVERAGE:
            return "Average over visits"
        if visits.columns:
            return self.trial.label(visit)
        if words := self.trial.file_labels.visits.get(visit):
            return words
        return f"{visits.column} {visit}" if re.fullmatch(PLAIN_NUMBER, visit) else visit

    @property
    def name_without_visit(self) -> str:
        return super().name

    @property
    def name(self) -> str:
        plan, name, visit = self.trial.plan, self.name_without_visit, self.trial.visit
        if plan.visits and plan.visits.columns and not plan.outcome_label:
            label = self.trial.label
            return self.derived_name(plan, wide_name(plan, label), label(plan.change_from or ""))
        if visit == AVERAGE:
            return f"{name}, averaged over {len(self.visits)} visits"
        return f"{name} at {self.visit_name(visit)}"

    @property
    def column(self) -> str:
        return wide_name(self.trial.plan, 'the column "{}"'.format)

    @property
    def source(self) -> str:
        visits = ", ".join(map(self.visit_name, self.visits))
        return f"{super().source}, with {len(self.visits)} visits in all ({visits})"


def wide_name(plan: Plan, label: Callable[[str], str]) -> str:
    """The outcome's column; in a wide file that is the primary visit's, or the average of all."""
    if not (plan.visits and plan.visits.columns and plan.visits.primary):
        return label(plan.outcome)
    if plan.visits.primary == AVERAGE:
        return f"{listed(map(label, plan.visits.columns))} (averaged)"
    return label(str(plan.visits.primary))

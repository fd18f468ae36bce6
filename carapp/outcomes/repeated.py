"""A measurement at several visits, in words."""

import re
from collections.abc import Callable

from carapp.outcomes.continuous import ContinuousView
from carcore import Plan
from carcore.errors import counted, listed
from carcore.outcomes import Repeated
from carcore.plan import AVERAGE
from carcore.table import PLAIN_NUMBER


class RepeatedView(ContinuousView):
    """A measurement at several visits. The summary and the picture are of the primary visit."""

    @property
    def visits(self) -> tuple[str, ...]:
        assert isinstance(self.trial.outcome, Repeated)
        return self.trial.outcome.visits

    def visit_name(self, visit: str) -> str:
        """The visit's label. A bare number follows its column's name, as in "week 12"."""
        visits = self.trial.plan.visits
        assert visits
        if visit == AVERAGE:
            return "Average over visits"
        if visits.columns:
            return self.trial.label(visit)
        if label := self.trial.file_labels.visits.get(visit):
            return label
        return f"{visits.column} {visit}" if re.fullmatch(PLAIN_NUMBER, visit) else visit

    @property
    def name_without_visit(self) -> str:
        return super().name

    @property
    def name(self) -> str:
        plan = self.trial.plan
        if plan.visits and plan.visits.columns and not plan.outcome_label:
            label = self.trial.label
            return self.derived_name(plan, wide_name(plan, label), label(plan.change_from or ""))
        if self.trial.visit == AVERAGE:
            return f"{self.name_without_visit}, averaged over {len(self.visits)} visits"
        visit = self.visit_name(self.trial.visit)
        if self.name_without_visit.casefold().endswith(f" {visit.casefold()}"):
            return self.name_without_visit
        return f"{self.name_without_visit} at {visit}"

    @property
    def tally(self) -> str:
        of_all = f"{self.n_known:,} of {self.trial.randomized.sum():,} patients"
        if self.trial.visit == AVERAGE:
            return f"Their average is primary, and {of_all} have every visit."
        return f"{self.visit_name(self.trial.visit)} is primary, with an outcome for {of_all}."

    @property
    def observed_patients(self) -> str:
        visit = "every visit" if self.trial.visit == AVERAGE else self.visit_name(self.trial.visit)
        kept = ", and not set aside" if self.trial.flow.discarded.any() else ""
        return f"Patients seen at {visit}{kept}"

    @property
    def table_note(self) -> str:
        if not self.trial.flow.at_other_visits.any():
            return ""
        return "Those who were seen are only some of each arm, so their own means can mislead."

    @property
    def column(self) -> str:
        return wide_name(self.trial.plan, lambda column: f'the column "{column}"')

    @property
    def source(self) -> str:
        visits = ", ".join(map(self.visit_name, self.visits))
        return f"{super().source}, with {counted(len(self.visits), 'visit')} in all ({visits})"


def wide_name(plan: Plan, label: Callable[[str], str]) -> str:
    """The ``label`` of the outcome's column.

    A wide file has a column for each visit, so there it is the primary visit's, or all of them if
    their average is primary.
    """
    if not (plan.visits and plan.visits.columns and plan.visits.primary):
        return label(plan.outcome)
    if plan.visits.primary == AVERAGE:
        return f"{listed(map(label, plan.visits.columns))} (averaged)"
    return label(str(plan.visits.primary))

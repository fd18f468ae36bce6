"""How the primary estimator came to be primary."""

from dataclasses import dataclass

from carcore import Plan, Results
from carcore.catalog import ESTIMATORS
from carcore.errors import listed
from carcore.preparation import LATER_CHOICES

_ONLY_PRESENTATION = set(LATER_CHOICES) - {"variance", "level"}


@dataclass(frozen=True)
class Provenance:
    loaded_primary: str | None = None  # named by a plan file
    first_primary: str | None = None  # when results were first shown
    first_plan: Plan | None = None

    def is_post_hoc(self, results: Results) -> bool:
        return self.first_primary not in (None, results.primary_estimator) or bool(
            self._changes(results)
        )

    def sentence(self, results: Results) -> str:
        primary = results.primary_estimator
        recommended = primary == results.recommendation.estimator
        if self.first_primary and self.first_primary != primary:
            origin = (
                "was changed after results had been shown; it was first "
                f'"{ESTIMATORS[self.first_primary].label}"'
            )
        elif self.loaded_primary == primary:
            origin = (
                "came from a loaded plan, and is "
                + ("also" if recommended else "not")
                + " the recommended one"
            )
        elif recommended:
            origin = (
                "was the recommended one, chosen by a rule that does not look at outcome values"
            )
        else:
            origin = (
                "was chosen by the analyst before results were shown, in place of the "
                "recommended one"
            )
        changes = listed(self._changes(results))
        return (
            f"The primary method {origin}."
            + f" These choices were changed after results had been shown: {changes}."
            * bool(changes)
        )

    def _changes(self, results: Results) -> list[str]:
        now = results.plan.to_dict()
        first = self.first_plan.to_dict() if self.first_plan else now
        return [
            key.replace("_", " ")
            for key in first | now
            if key not in _ONLY_PRESENTATION and first.get(key) != now.get(key)
        ]

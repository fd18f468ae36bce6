"""What had been chosen when results were first shown, so that a report can say what changed."""

from dataclasses import dataclass, replace

from carapp.wording.results.provenance import Provenance
from carcore import Plan
from carcore.plan import WORDS, FirstSeen


@dataclass
class History:
    first_seen: FirstSeen | None = None
    loaded_primary: str | None = None  # the primary estimator that a loaded plan named

    def record(self, primary_estimator: str, plan: Plan) -> None:
        """Keep the plan without its words. ``benefit`` stays for a margin or for failures."""
        words = dict.fromkeys(WORDS)
        if plan.margin or plan.counts_failures:
            del words["benefit"]
        decisive = replace(plan, **words)  # type: ignore[arg-type]
        self.first_seen = FirstSeen(primary_estimator, decisive)

    def clear(self) -> None:
        self.first_seen = None
        self.loaded_primary = None

    def provenance(self) -> Provenance:
        return Provenance(self.loaded_primary)

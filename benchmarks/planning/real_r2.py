"""The R² that real trials give, beside what adjustment gained in them."""

from dataclasses import replace

import pandas as pd

from benchmarks.learning.learned_real import trials as real_trials
from benchmarks.publish import markdown, publish
from carcore import analyze
from carcore.planning import read_pilot

_SHOWN = {
    "ACTG 175": "ACTG 175, CD4 count",
    "OPT, pocket depth": "OPT, pocket depth",
    "OPT, birth weight": "OPT, birth weight",
    "International Stroke Trial": "International Stroke Trial, dead or dependent",
    "Indomethacin": "Indomethacin, pancreatitis",
}


def main() -> None:
    known = real_trials()
    trials = {title: known[name] for name, title in _SHOWN.items()}
    table, plan = known["ACTG 175"]
    trials["ACTG 175, time to progression"] = (
        table,
        replace(plan, outcome="days", status="cens", event="1"),
    )
    rows = []
    for title, (table, plan) in trials.items():
        results = analyze(table, plan)
        pilot = read_pilot(results.trial)
        kind = pilot.outcome_type.replace("_", " ")
        gain = f"{results.primary.variance_reduction:z.0%}"
        rows.append((title, kind, pilot.covariates, pilot.r2, gain))
    columns = ["trial and outcome", "type", "covariates", "R²", "fall in the primary's variance"]
    publish("planning.md", "r2", markdown(pd.DataFrame(rows, columns=columns), 2))


if __name__ == "__main__":
    main()

"""How long the app takes to answer, in Chromium: python -m benchmarks.speed.app PATH/TO/ist.csv"""

import sys
import time
from pathlib import Path

import pandas as pd

from benchmarks.publish import markdown, publish
from carapp.lessons import LESSONS
from carcore import Plan
from tests.browser.driver import Visitor, chromium, running_app

PLAN = Plan(
    "dead_or_dependent_6m",
    "RXASP",
    "N",
    ["RCONSC"],
    ["AGE", "RSBP", "RATRIAL", "RASP3"],
    event="1",
    endpoints=[{"outcome": "ID14", "event": "1"}, {"outcome": "FDEAD", "event": "Y"}],
)
_QUIET_MS = 400


def seconds(visitor: Visitor, role: str, name: str) -> float:
    """From a click until the page has stopped changing."""
    target = visitor.page.get_by_role(role, name=name).first
    target.hover()
    start = time.perf_counter()
    target.click()
    visitor.settle(_QUIET_MS)
    return time.perf_counter() - start - _QUIET_MS / 1000


def choice_seconds(visitor: Visitor, label: str, option: str) -> float:
    box = visitor.field(label).locator("input").first
    box.click()
    box.fill(option)
    taken = seconds(visitor, "option", option)
    visitor.page.locator("h1").click()
    return taken


def main() -> None:
    with running_app() as url, chromium() as browser:
        visitor = Visitor(browser, url, path="/Data")
        visitor.upload("Your trial", Path(sys.argv[1]))
        visitor.send("A saved plan", "plan.json", PLAN.to_json())
        visitor.go("Mapping")
        times = {"Mapping: add a covariate": choice_seconds(visitor, "Baseline covariates", "SEX")}
        for page in ("Missingness", "Estimators"):
            times[f"Open {page}"] = seconds(visitor, "link", page)
        times["Estimators: confidence level"] = choice_seconds(visitor, "Confidence level", "90%")
        times["Estimators: variance rule"] = choice_seconds(visitor, "Variance rule", "The paper's")
        times["Estimators: a filter"] = choice_seconds(visitor, "Show regressions", "ToM")
        first, *others = LESSONS
        times[f"Lesson: {first}"] = seconds(visitor, "link", "Simulation")
        times |= {f"Lesson: {name}": seconds(visitor, "radio", name) for name in others}
    publish(
        "performance.md",
        "app",
        markdown(pd.DataFrame(times.items(), columns=["action", "seconds"]), 1),
    )


if __name__ == "__main__":
    main()

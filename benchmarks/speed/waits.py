"""Each long wait against its target, in processor time on one core.

    python -m benchmarks.speed.waits FOLDER

The folder has formats/advs.rda, formats/adadas.dsjc and trials/ist.csv. R must be on the path,
with its survival package.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from streamlit.testing.v1 import AppTest
from threadpoolctl import threadpool_limits

from benchmarks.planning.trials import Trials
from benchmarks.publish import DOCS, machine, markdown, publish
from benchmarks.speed.app import PLAN as STROKE_PLAN
from carapp.examples import EXAMPLES
from carapp.widgets.frame import PAGES
from carapp.workspace import Workspace
from carcore import Plan, Results, analyze, diagnostics, read_table

REPLICATES = 10_000
_READ = "import sys, carcore; carcore.read_table(sys.argv[1])"


@dataclass(frozen=True)
class Wait:
    job: str
    measured: float
    target: float | None
    unit: str = "s"

    def row(self) -> tuple[str, str, str, str]:
        digits = 0 if self.unit == "MB" else 1
        measured = f"{self.measured:.{digits}f} {self.unit}"
        if self.target is None:
            return self.job, measured, "", ""
        is_met = round(self.measured, digits) <= self.target
        return self.job, measured, f"{self.target:.3g} {self.unit}", "yes" if is_met else "**no**"


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def seconds_and_megabytes(*command: str | Path) -> tuple[float, float]:
    """A command's processor time, and the most memory that it and its children hold at once."""
    me = psutil.Process()
    before = me.cpu_times()
    peak = 0
    with subprocess.Popen(command) as running:
        while running.poll() is None:
            try:
                held = [child.memory_full_info().pss for child in me.children(recursive=True)]
            except psutil.Error:  # one has just ended
                continue
            peak = max(peak, sum(held))
            time.sleep(0.05)
    after = me.cpu_times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system, peak / 2**20


def reading(file: Path) -> list[Wait]:
    in_r, _ = seconds_and_megabytes("Rscript", "-e", "load(commandArgs(TRUE))", file)
    ours, megabytes = seconds_and_megabytes(sys.executable, "-c", _READ, file)
    return [
        Wait(f"Read {file.name}, from starting Python; R takes {in_r:.1f} s", ours, 3 * in_r),
        Wait("Its peak memory, in both processes together", megabytes, 600, "MB"),
    ]


def invented(trials: Trials, n: int, **keys: Any) -> Results:
    frame, plan = trials.as_data(trials.draw(np.random.default_rng(1), 1, n))
    frame["site"] = np.arange(n) % 2
    return analyze(frame, replace(plan, strata=["site"], **keys))


def colon_cancer() -> Results:
    """The deaths in the colon cancer trial of R's survival package."""
    deaths = "write.csv(subset(survival::colon, etype == 2), row.names = FALSE)"
    content = subprocess.run(["Rscript", "-e", deaths], capture_output=True, check=True).stdout
    covariates = ["age", "sex", "obstruct", "nodes", "differ", "extent"]
    plan = Plan("time", "rx", "Obs", ["node4"], covariates, status="status", event="1")
    return analyze(read_table(content), plan)


def rerandomizing() -> list[Wait]:
    visits = Trials("repeated", 0.5, missing=0.2)
    opt = EXAMPLES["opt"]
    learned = replace(opt.plan, primary="learned_mim")
    jobs = [
        ("A mixed model: 100 patients, 4 visits, 4 covariates", invented(visits, 100), 10),
        ("The same with Kenward–Roger", invented(visits, 100, variance="kenward_roger"), None),
        ("A hazard ratio: the colon trial, 929 patients, 3 arms, 6 covariates", colon_cancer(), 6),
        ("`learned_mim` on OPT", analyze(opt.table(), learned), 20),
    ]
    return [
        Wait(
            f"{REPLICATES:,} re-randomizations. {job}",
            seconds(partial(diagnostics.randomization_test, results, REPLICATES)),
            target,
        )
        for job, results, target in jobs
    ]


def app_with(file: Path, plan: str | None, page: str) -> AppTest:
    app = AppTest.from_file(str(DOCS.parent / "app.py"), default_timeout=600)
    work = app.session_state["workspace"] = Workspace()
    work.open(file.name, file.read_bytes())
    if plan:
        work.load_plan(plan.encode())
    return app.run().switch_page(PAGES[page]).run()


def opening_report(file: Path) -> float:
    app = app_with(file, STROKE_PLAN.to_json(), "Estimators")
    taken = seconds(app.switch_page(PAGES["Report"]).run)
    assert not app.exception and any(button.label == "PDF report" for button in app.button)
    return taken


def confirming_proposal(file: Path) -> float:
    app = app_with(file, None, "Data")
    while unanswered := [radio for radio in app.radio if radio.value is None]:
        unanswered[0].set_value(unanswered[0].options[0]).run()
    (confirm,) = (button for button in app.button if button.label.startswith("Use these"))
    taken = seconds(confirm.click().run)
    assert not app.exception and app.title[0].value == "Mapping"
    return taken


def in_the_app(folder: Path) -> list[Wait]:
    """Each job is done twice, by new visitors. The first also loads what it imports."""
    jobs = [
        ("Open Report", opening_report, "trials/ist.csv"),
        ("Confirm an ADaM proposal", confirming_proposal, "formats/adadas.dsjc"),
        ("Confirm an ADaM proposal", confirming_proposal, "formats/advs.rda"),
    ]
    waits = []
    for job, measure, name in jobs:
        first, again = measure(folder / name), measure(folder / name)
        waits.append(Wait(f"{job}: {Path(name).name} (the first time, {first:.1f} s)", again, 1))
    return waits


def main() -> None:
    folder = Path(sys.argv[1])
    with threadpool_limits(1):
        waits = [*reading(folder / "formats/advs.rda"), *in_the_app(folder), *rerandomizing()]
    table = pd.DataFrame([wait.row() for wait in waits], columns=["job", "takes", "target", "met"])
    publish("performance.md", "waits", markdown(table), f"Measured on {machine()}.")


if __name__ == "__main__":
    main()

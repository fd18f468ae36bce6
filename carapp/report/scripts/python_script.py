"""The few lines of Python that redo an analysis."""

from pprint import pformat
from typing import Any

from carcore import Results
from carcore.preparation import Trial


def python_script(results: Results) -> str:
    """Return a script that reads the trial's files, runs its plan and prints the results."""
    trial = results.trial
    plan = trial.plan
    lines = ["import carcore"]
    if plan.subgroups or plan.margin:
        lines.append("from carcore import diagnostics")
    lines += [
        "",
        f"plan = carcore.Plan.from_dict(\n{pformat(plan.to_dict(), sort_dicts=False)}\n)",
        f"table = carcore.read_table({trial.table.name!r}, plan.reading)",
    ]

    arguments = ["table", "plan"]
    if trial.baseline_table:
        lines.append(
            f"baseline = carcore.read_table({trial.baseline_table.name!r}, plan.baseline.reading)"
        )
        arguments.append("baseline")
    if endpoint_files := _endpoint_files(trial):
        lines.append("files = {")
        for name, reading in endpoint_files.items():
            lines.append(f"    {name!r}: carcore.read_table({name!r}, {reading!r}),")
        lines.append("}")
        arguments.append("files=files")

    lines += [f"results = carcore.analyze({', '.join(arguments)})", "print(results)"]
    if plan.subgroups:
        lines.append("print(diagnostics.effects_by_subgroup(results).to_string())")
    if plan.margin:
        lines.append("print(diagnostics.non_inferiority(results).to_string())")
    return "\n".join(lines) + "\n"


def _endpoint_files(trial: Trial) -> dict[str, Any]:
    """Return the reading options of each file that only a secondary endpoint uses, by name."""
    already_read = [table.name for table in (trial.table, trial.baseline_table) if table]
    return {
        endpoint["file"]: endpoint.get("reading")
        for endpoint in trial.plan.endpoints
        if endpoint.get("file") is not None and endpoint["file"] not in already_read
    }

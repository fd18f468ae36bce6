"""The few lines of Python that redo an analysis."""

from pprint import pformat

from carcore import Results


def python_script(results: Results) -> str:
    trial = results.trial
    lines = [
        "import carcore",
        "",
        f"plan = carcore.Plan.from_dict(\n{pformat(trial.plan.to_dict(), sort_dicts=False)}\n)",
        f"table = carcore.read_table({trial.table.name!r}, plan.reading)",
    ]
    if trial.baseline_table:
        lines.append(
            f"baseline = carcore.read_table({trial.baseline_table.name!r}, plan.baseline.reading)"
        )
    arguments = "table, plan" + ", baseline" * bool(trial.baseline_table)
    return "\n".join([*lines, f"results = carcore.analyze({arguments})", "print(results)", ""])

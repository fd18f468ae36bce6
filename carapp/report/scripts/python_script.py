"""The few lines of Python that redo an analysis."""

from pprint import pformat

from carcore import Results


def python_script(results: Results) -> str:
    trial = results.trial
    lines = [
        "import carcore",
        *["from carcore import diagnostics"] * bool(trial.plan.subgroups or trial.plan.margin),
        "",
        f"plan = carcore.Plan.from_dict(\n{pformat(trial.plan.to_dict(), sort_dicts=False)}\n)",
        f"table = carcore.read_table({trial.table.name!r}, plan.reading)",
    ]
    if trial.baseline_table:
        lines.append(
            f"baseline = carcore.read_table({trial.baseline_table.name!r}, plan.baseline.reading)"
        )
    arguments = "table, plan" + ", baseline" * bool(trial.baseline_table)
    at_hand = [table.name for table in (trial.table, trial.baseline_table) if table]
    further = {
        each["file"]: each.get("reading")
        for each in trial.plan.endpoints
        if each.get("file") not in (None, *at_hand)
    }
    if further:
        read = (
            f"    {name!r}: carcore.read_table({name!r}, {how!r})," for name, how in further.items()
        )
        lines += ["files = {", *read, "}"]
        arguments += ", files=files"
    lines += [f"results = carcore.analyze({arguments})", "print(results)"]
    for wanted, name in (
        (trial.plan.subgroups, "effects_by_subgroup"),
        (trial.plan.margin, "non_inferiority"),
    ):
        lines += [f"print(diagnostics.{name}(results).to_string())"] * bool(wanted)
    return "\n".join([*lines, ""])

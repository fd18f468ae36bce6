"""``car-adjust analyze``: read the plan and the data, analyse, write files, and print."""

from argparse import Namespace
from dataclasses import replace

from carapp.cli.analysis_files import check_file_names, write_files
from carapp.cli.analysis_text import show_as_data, show_as_text
from carapp.cli.inputs import beside_data, given_options, load_trial, reading_options
from carapp.cli.output import show_notes, trials_progress
from carapp.wording.results import endpoints
from carcore import CarError, Plan, Results, Table, read_table
from carcore.analysis import analyze_endpoints
from carcore.diagnostics import Rerandomization, rerandomize
from carcore.errors import quoted
from carcore.preparation import Trial

ROLES = (
    "outcome",
    "treatment",
    "control",
    "strata",
    "covariates",
    "subject",
    "status",
    "event",
    "cluster",
    "competing",
)


def run(arguments: Namespace) -> None:
    check_file_names(arguments)
    trial = load_trial(arguments.data, _plan(arguments), arguments.baseline)
    results = analyze_endpoints(trial, _endpoint_tables(arguments, trial))
    test = _randomization_test(arguments, results)
    write_files(arguments, results, test)
    if arguments.format == "table":
        show_as_text(results, test)
    else:
        show_as_data(results, test, arguments.format)
    show_notes(endpoints.assumptions(results))


def _plan(arguments: Namespace) -> Plan:
    """Return the plan in ``--plan``, or one made of the roles, with the options that amend it."""
    roles = given_options(arguments, ROLES)
    if arguments.plan and roles:
        first_role = next(iter(roles))
        raise CarError(f"Give --plan or --{first_role}, not both. The plan has its own roles.")
    if arguments.plan:
        plan = Plan.load(arguments.plan)
    elif "outcome" in roles and "treatment" in roles:
        plan = Plan(**roles)
    else:
        raise CarError("Give --plan, or else --outcome and --treatment.")
    return replace(
        plan,
        variance=arguments.variance or plan.variance,
        reading=reading_options(arguments, plan.reading),
    )


def _endpoint_tables(arguments: Namespace, trial: Trial) -> dict[str, Table]:
    """Return the tables that endpoints name, by their names in the plan.

    A file that is not found or cannot be read is left out, and fails its endpoint alone.
    """
    readings = {
        endpoint["file"]: endpoint.get("reading")
        for endpoint in trial.plan.endpoints
        if "file" in endpoint
    }
    given_paths = {path.name: path for path in arguments.endpoint_file}
    unknown = [name for name in given_paths if name not in readings]
    if unknown:
        raise CarError(
            f"No endpoint names {quoted(unknown)} as its file. The plan's endpoints name "
            f"{quoted(readings) or 'none'}."
        )

    already_read = [table.name for table in (trial.table, trial.baseline_table) if table]
    tables = {}
    for name, reading in readings.items():
        default_path = beside_data(arguments, name)
        if name in given_paths:
            path = given_paths[name]
        elif name not in already_read and default_path.is_file():
            path = default_path
        else:
            continue
        try:
            tables[name] = read_table(path, reading)
        except CarError as error:
            show_notes([str(error)])
    return tables


def _randomization_test(arguments: Namespace, results: Results) -> Rerandomization | None:
    replicates = arguments.randomization_test
    if replicates is None:
        return None
    with trials_progress(replicates) as progress:
        return rerandomize(results, replicates, arguments.seed, progress)

"""A trial's endpoints and subgroups, from clicks to the command line."""

import io

import pandas as pd

from carapp.cli import main
from carapp.examples import EXAMPLES
from carcore import Plan, analyze, diagnostics
from tests.support import ROOT

DATA = ROOT / "carapp/examples/opt.csv"


def test_three_outcomes_and_two_subgroups_are_reproduced_from_the_saved_plan(
    visit, tmp_path, capsys
):
    example = EXAMPLES["opt"]
    visitor = visit("/Data")
    visitor.upload("Your trial", DATA)
    visitor.click("Next: map")
    visitor.choose("Outcome", "Final pocket depth (mm)")
    visitor.choose("Baseline covariates", *example.plan.covariates)
    visitor.choose("Planned ratio", "Equal")
    visitor.expand("Secondary endpoints")
    visitor.choose("Add an endpoint from a column", "Birth weight (g)", "Preterm birth")
    visitor.choose("Event to count", "Yes")
    visitor.choose("Allow for multiplicity", "Holm's method")
    visitor.expand("Subgroups")
    visitor.choose("Subgroups by these baseline columns", "Age (years)", "Tobacco use")
    visitor.go("Estimators")
    visitor.click("Table", "tab")
    in_app = pd.read_csv(io.BytesIO(visitor.download("Download all estimates")))
    visitor.click("All endpoints", "tab")
    assert "50 (12.3%)" in visitor.text()
    visitor.click("Subgroups", "tab")
    on_screen = visitor.text()
    visitor.choose("Endpoint", "Preterm birth")
    assert "risk of Preterm birth was 1.7 percentage points lower" in visitor.text()
    (saved := tmp_path / "plan.json").write_bytes(visitor.download("Save plan"))

    assert main(["analyze", str(DATA), "--plan", str(saved), "--format", "csv"]) == 0
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(capsys.readouterr().out)), in_app)
    shipped = analyze(example.table(), example.plan)
    for column in ("estimate", "p_adjusted"):
        pd.testing.assert_series_equal(in_app[column], shipped.to_frame()[column])
    assert Plan.load(saved).subgroups == example.plan.subgroups
    assert main(["analyze", str(DATA), "--plan", str(saved)]) == 0
    printed = capsys.readouterr().out
    for p in diagnostics.effects_by_subgroup(shipped).p_interaction.unique():
        assert f"Interaction p = {p:.3f}" in on_screen
        assert f"Interaction p = {p:.3f}" in printed

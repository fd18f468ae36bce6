"""The example trials, each with a ready mapping. README.md beside this file gives their origin."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files

import pandas as pd

from carapp.examples.practices import practices_trial
from carapp.examples.relapse import relapse_trial
from carcore import Plan, Table, read_table
from carcore.plan import Subgroup
from carcore.simulation import PaperModel, Scenario


@dataclass(frozen=True)
class Example:
    title: str
    context: str
    credit: str
    file: str
    plan: Plan
    draw: Callable[[], pd.DataFrame] | None = None  # simulates a trial that has no file

    def content(self) -> bytes:
        """Return the trial's data as a CSV file."""
        if self.draw:
            return self.draw().round(3).to_csv(index=False).encode()
        return (files(__name__) / self.file).read_bytes()

    def table(self) -> Table:
        return read_table(self.content(), name=self.file)


EXAMPLES = {
    "opt": Example(
        title="OPT trial",
        context=(
            "Periodontal therapy in 823 pregnant women at four clinics. The outcomes are gum "
            "pocket depth, birth weight and preterm birth, and two covariates have gaps."
        ),
        credit=(
            "Michalowicz et al., NEJM 2006. Data from the R package medicaldata (MIT); Hyun, "
            "Hodges and Brearley, TSHS Resources Portal, 2019."
        ),
        file="opt.csv",
        plan=Plan(
            outcome="Final pocket depth (mm)",
            treatment="Arm",
            control="Control",
            strata=["Clinic"],
            covariates=["Age (years)", "Baseline pocket depth (mm)", "Body mass index", "Hispanic"],
            allocation={"Control": 1, "Periodontal therapy": 1},
            subject="Patient",
            benefit="lower",
            outcome_label="final pocket depth",
            outcome_unit="mm",
            endpoints=[
                {
                    "name": "Birth weight",
                    "outcome": "Birth weight (g)",
                    "benefit": "higher",
                    "outcome_label": "birth weight",
                    "outcome_unit": "g",
                },
                {
                    "name": "Preterm birth",
                    "outcome": "Preterm birth",
                    "event": "Yes",
                    "benefit": "lower",
                    "outcome_label": "preterm birth",
                },
            ],
            multiplicity="holm",
            subgroups=[Subgroup("Age (years)", cuts=[25]), Subgroup("Tobacco use")],
        ),
    ),
    "indomethacin": Example(
        title="Indomethacin trial",
        context=(
            "Indomethacin to prevent pancreatitis after ERCP in 602 patients. The outcome is "
            "binary, and one site has only three patients."
        ),
        credit="Elmunzer et al., NEJM 2012. Data from the R package medicaldata (MIT).",
        file="indomethacin.csv",
        plan=Plan(
            outcome="Pancreatitis",
            treatment="Arm",
            control="Placebo",
            event="Yes",
            strata=["Site"],
            covariates=["Age (years)", "Sex", "Risk score", "Aspirin use"],
            allocation={"Placebo": 1, "Indomethacin": 1},
            subject="Patient",
            benefit="lower",
            outcome_label="pancreatitis",
        ),
    ),
    "simulated": Example(
        title="Simulated 2:1 trial",
        context=(
            "480 simulated patients with unequal allocation, effects that differ by stratum, and "
            "gaps that predict the outcome."
        ),
        credit="Drawn from model 1 of Fu, Ma and Liu (2025), with our coefficients.",
        file="simulated.csv",
        plan=Plan(
            outcome="y",
            treatment="arm",
            control="control",
            strata=["stratum"],
            covariates=["x1", "x2", "x3", "x4", "x5"],
            allocation={"control": 1, "treated": 2},
            design="block",
        ),
        draw=lambda: Scenario(PaperModel(1), n=480, ratio=(1, 2)).trial(seed=1),
    ),
    "relapse": Example(
        title="Time to relapse",
        context=(
            "420 simulated patients at three sites, followed for up to three years. The outcome is "
            "a censored time, and two covariates have gaps."
        ),
        credit="Simulated for this project.",
        file="relapse.csv",
        plan=Plan(
            outcome="Months",
            treatment="Arm",
            control="Placebo",
            status="Status",
            event="Relapsed",
            horizon=24,
            strata=["Site"],
            covariates=["Age (years)", "Severity score", "Biomarker"],
            allocation={"Placebo": 1, "Drug": 1},
            design="block",
            block_size=6,
            enrolled="Patient",
            subject="Patient",
            benefit="higher",
            outcome_label="time to relapse",
            outcome_unit="months",
        ),
        draw=relapse_trial,
    ),
    "practices": Example(
        title="Cluster trial",
        context=(
            "32 simulated general practices of unequal size, randomized whole to a pharmacist's "
            "review of blood pressure or to usual care."
        ),
        credit="Simulated for this project.",
        file="practices.csv",
        plan=Plan(
            outcome="Systolic pressure (mmHg)",
            treatment="Arm",
            control="Usual care",
            cluster="Practice",
            strata=["Region"],
            covariates=["Baseline pressure (mmHg)", "Age (years)", "Body mass index", "List size"],
            allocation={"Usual care": 1, "Pharmacist review": 1},
            design="block",
            subject="Patient",
            benefit="lower",
            outcome_label="systolic pressure",
            outcome_unit="mmHg",
            endpoints=[
                {
                    "name": "Pressure under 140",
                    "outcome": "Pressure controlled",
                    "event": "Yes",
                    "benefit": "higher",
                    "outcome_label": "a pressure under 140 mmHg",
                }
            ],
            subgroups=[Subgroup("Sex")],
        ),
        draw=practices_trial,
    ),
}

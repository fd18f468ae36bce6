"""The patients: what became of them, what they were like, and what is missing."""

from collections.abc import Iterator

from carapp.figures.trial import visits
from carapp.figures.trial.consort import flow_diagrams
from carapp.figures.trial.funnel import has_many_strata
from carapp.report.model import Block, Figure, Heading, Paragraph
from carapp.report.sections import Analysis
from carapp.wording import tables
from carapp.wording.prose import joined
from carapp.wording.trial import missingness, patients
from carcore import diagnostics


def flow(analysis: Analysis) -> Iterator[Block]:
    trial = analysis.trial
    yield Heading("Patient flow")
    note = joined(
        [patients.flow_caption(trial), patients.left_out_of_the_primary(analysis.results)]
    )
    for index, diagram in enumerate(flow_diagrams(trial)):
        yield Figure(diagram, "From randomization to analysis", note, continues=index > 0)
    if trial.plan.cluster:
        yield tables.clusters(trial)


def baseline(analysis: Analysis) -> Iterator[Block]:
    if tables.has_baseline(analysis.trial):
        yield Heading("Baseline")
        yield tables.baseline(analysis.trial)


def missing_data(analysis: Analysis) -> Iterator[Block]:
    trial = analysis.trial
    yield Heading("Missing data")
    if trial.batch.gaps.any():
        yield Paragraph(missingness.outcomes(trial))
    else:
        complete = "No covariate is missing." if trial.covariates else ""
        yield Paragraph(joined([missingness.outcomes(trial), complete]))
    if trial.visit and diagnostics.dropout_by_visit(trial).share_missing.any():
        note = (
            "Values that were set aside count as not observed."
            if trial.flow.discarded.any()
            else ""
        )
        yield Figure(visits.dropout_chart(trial), "Patients not observed at each visit", note)
    if trial.batch.gaps.any():
        sentences = [
            patients.kept_despite_gaps(analysis.results),
            missingness.by_arm(trial, diagnostics.missingness_by_arm(trial)),
            missingness.predicts_outcome(trial, diagnostics.missingness_predicts_outcome(trial)),
        ]
        yield Paragraph(joined(sentences))
        yield tables.missing_covariates(trial)


def strata(analysis: Analysis) -> Iterator[Block]:
    trial = analysis.trial
    if len(trial.strata) < 2:
        return
    yield Heading("Strata")
    yield (
        Paragraph(patients.stratum_sizes(trial)) if has_many_strata(trial) else tables.strata(trial)
    )

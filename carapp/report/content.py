"""The parts of the report, and their sections in order. It holds no patient-level rows."""

from collections.abc import Iterator, Sequence

from carapp.outcomes import view_of
from carapp.report.model import Block, Bullets, Heading, Paragraph, Report
from carapp.report.numbering import numbered
from carapp.report.sections import (
    Analysis,
    Section,
    estimates,
    further_results,
    page_one,
    patients,
    record,
    sensitivity,
    workbook,
)
from carapp.wording.results.provenance import Provenance
from carcore import Results
from carcore.diagnostics import Rerandomization

PAGE_ONE: Sequence[Section] = (
    page_one.question,
    page_one.answer,
    page_one.picture,
    page_one.effect,
    page_one.how_firm,
    page_one.comments,
)
PARTS: dict[str, Sequence[Section]] = {
    "More on the result": (
        further_results.effect,
        further_results.other_populations,
        further_results.over_visits,
        further_results.all_endpoints,
        further_results.by_subgroup,
    ),
    "The patients": (
        patients.flow,
        patients.baseline,
        patients.missing_data,
    ),
    "For the statistician": (
        estimates.primary,
        estimates.conventional_model,
        estimates.other_measures,
        estimates.all_estimators,
        estimates.cautions,
        patients.strata,
        sensitivity.by_stratum,
        sensitivity.reference_based,
        sensitivity.tipping_points,
        sensitivity.randomization_test,
    ),
    "Methods and record": (
        record.methods,
        record.assumptions,
        record.plan_and_files,
    ),
}


def build_report(
    results: Results, provenance: Provenance, test: Rerandomization | None = None
) -> Report:
    analysis = Analysis(results, provenance, test)
    blocks = list(_blocks(analysis, PAGE_ONE))
    ends_page_one = True
    for title, sections in PARTS.items():
        if part := list(_blocks(analysis, sections)):
            blocks += [Heading(title, 1, new_page=ends_page_one), *part]
            ends_page_one = False
    return Report(
        title=_title(results),
        blocks=list(numbered(blocks)),
        more_tables=workbook.sheets(analysis),
        plan_json=results.plan.to_json(),
    )


def build_page_one(
    results: Results, provenance: Provenance, test: Rerandomization | None = None
) -> Report:
    """The report as far as the end of its first page, which is much quicker to build."""
    blocks = list(_blocks(Analysis(results, provenance, test), PAGE_ONE))
    return Report(title=_title(results), blocks=list(numbered(blocks)))


def _title(results: Results) -> str:
    return results.plan.title or f"Treatment effect on {view_of(results.trial).name}"


def _blocks(analysis: Analysis, sections: Sequence[Section]) -> Iterator[Block]:
    """Yield the sections' blocks, without those that turn out to have nothing to say."""
    for section in sections:
        for block in section(analysis):
            match block:
                case Paragraph("") | Bullets([]):
                    continue
                case _:
                    yield block

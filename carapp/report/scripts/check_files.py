"""The files of an independent check: the scripts, and the patient-level data that R reads."""

import io
import zipfile
from collections.abc import Iterator

from carapp.report import exports
from carapp.report.scripts.python_script import python_script
from carapp.report.scripts.r_script import r_script
from carcore import Results


def check_files(results: Results) -> Iterator[tuple[str, bytes]]:
    """Yield each file's name and content. Secondary endpoints count from 2, in the plan's order."""
    yield "redo_analysis.py", python_script(results).encode()
    yield from _files_for_r(results, prefix="")
    for number, endpoint in enumerate(results.plan.endpoints, 2):
        endpoint_results = results.endpoints.get(endpoint["name"])
        if endpoint_results:
            yield from _files_for_r(endpoint_results, prefix=f"endpoint_{number}_")


def _files_for_r(results: Results, prefix: str) -> Iterator[tuple[str, bytes]]:
    data_file = prefix + exports.ANALYSIS_DATA_FILE
    yield f"{prefix}check_analysis.R", r_script(results, data_file).encode()
    yield data_file, exports.analysis_data(results).encode()


def zipped(results: Results) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in check_files(results):
            archive.writestr(name, content)
    return out.getvalue()

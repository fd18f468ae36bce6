"""The files of an independent check: the scripts, and the patient-level data that R reads."""

import io
import zipfile
from collections.abc import Iterator

from carapp.report import exports
from carapp.report.scripts.python_script import python_script
from carapp.report.scripts.r_script import r_script
from carcore import Results


def check_files(results: Results) -> Iterator[tuple[str, bytes]]:
    """Secondary endpoints are numbered from 2, in the plan's order."""
    yield "redo_analysis.py", python_script(results).encode()
    secondary = (results.endpoints.get(each["name"]) for each in results.plan.endpoints)
    for number, own in enumerate([results, *secondary], 1):
        if own:
            prefix = f"endpoint_{number}_" * (number > 1)
            data_file = prefix + exports.ANALYSIS_DATA_FILE
            yield f"{prefix}check_analysis.R", r_script(own, data_file).encode()
            yield data_file, exports.analysis_data(own).encode()


def zipped(results: Results) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in check_files(results):
            archive.writestr(name, content)
    return out.getvalue()

import gc
import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test workers already use every core
gc.set_threshold(50_000)  # the default of 700 spends a twentieth of the run on collecting
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """CI sets REQUIRE_TOOLS, so that a missing browser or R cannot pass as a skip."""
    report = yield
    if (
        report.skipped
        and os.environ.get("REQUIRE_TOOLS")
        and "../shared" not in str(report.longrepr)
    ):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report

"""Install into a clean environment outside the checkout, and use the result.

python -m tests.install_check wheel|git
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from carapp.examples import EXAMPLES
from tests.browser.driver import Visitor, chromium, running_app
from tests.support import ROOT


def check(source, folder):
    run = partial(subprocess.run, check=True, cwd=folder, stdout=subprocess.DEVNULL)
    run([sys.executable, "-m", "venv", "env"])
    pip, command = folder / "env/bin/pip", folder / "env/bin/car-adjust"
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run([pip, "wheel", "--quiet", "--no-deps", ROOT])
        (package,) = folder.glob("*.whl")
    run([pip, "install", "--quiet", "--constraint", ROOT / "requirements.txt", package])

    (folder / "opt.csv").write_bytes(EXAMPLES["opt"].content())
    (folder / "plan.json").write_text(EXAMPLES["opt"].plan.to_json())
    reports = [f"--report=report.{kind}" for kind in ("html", "docx", "pdf", "xlsx")]
    run([command, "analyze", "opt.csv", "--plan=plan.json", "--check=check", *reports])
    assert "0.388 mm lower" in (folder / "report.html").read_text()
    with running_app([command, "app"], cwd=folder) as url, chromium() as browser:
        visitor = Visitor(browser, url)
        visitor.click("See results")
        visitor.page.get_by_text("0.388 mm lower").first.wait_for()  # the click changes page
        visitor.go("Methods")
        assert "average treatment effect" in visitor.page.content()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        check(sys.argv[1], Path(name))
    print(f"Installed from {sys.argv[1]}: the app serves the example and analyze writes reports.")

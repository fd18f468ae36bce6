"""``car-adjust app``."""

import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path


def site_folder() -> Path:
    """Where app.py is: inside the package if installed from a wheel, else the checkout."""
    package = Path(__file__).parents[1]
    return package / "site" if (package / "site" / "app.py").exists() else package.parent


def start_app(arguments: Namespace) -> None:
    command = [sys.executable, "-m", "carapp.server", "run", "app.py"]
    command += [f"--server.port={arguments.port}"] * (arguments.port is not None)
    command += ["--server.headless=true"] * arguments.headless
    os.chdir(site_folder())  # Streamlit reads .streamlit/config.toml from here
    if os.name == "posix":
        os.execv(sys.executable, command)  # so that a signal reaches the server
    raise SystemExit(subprocess.call(command))

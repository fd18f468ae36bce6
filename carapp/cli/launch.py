"""``car-adjust app``."""

import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path


def site_folder() -> Path:
    """Return the folder of app.py: in the package if installed from a wheel, else the checkout."""
    package = Path(__file__).parents[1]
    installed = package / "site"
    return installed if (installed / "app.py").exists() else package.parent


def start_app(arguments: Namespace) -> None:
    command = [sys.executable, "-m", "carapp.server", "run", "app.py"]
    if arguments.port is not None:
        command.append(f"--server.port={arguments.port}")
    if arguments.headless:
        command.append("--server.headless=true")
    os.chdir(site_folder())  # Streamlit reads .streamlit/config.toml from here
    if os.name == "posix":
        os.execv(sys.executable, command)  # so that a signal reaches the server
    raise SystemExit(subprocess.call(command))

"""Run as a script, this starts ``child.py`` from the copy of carcore that it belongs to.

Putting that copy's folder first on the path would do too, but the folder is often site-packages,
where a backport such as ``pathlib`` would then hide the standard library.
"""

import importlib
import importlib.machinery
import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    folder = str(Path(__file__).parents[3])
    sys.path.append(folder)  # the libraries may have been installed beside it
    spec = importlib.machinery.PathFinder.find_spec("carcore", [folder])
    assert spec
    # Its __init__ is not run: a reader needs none of the statistics, which double the start-up.
    sys.modules["carcore"] = importlib.util.module_from_spec(spec)
    importlib.import_module("carcore.reading.isolation.child").main()

"""Covariate adjustment with missing covariates in stratified trials (Fu, Ma and Liu, 2025).

Diagnostics are in ``carcore.diagnostics`` and simulations in ``carcore.simulation``.

>>> table = read_table("carapp/examples/opt.csv")
>>> plan = Plan("Final pocket depth (mm)", "Arm", strata=["Clinic"], covariates=["Hispanic"])
>>> prepare(table, plan).randomized.tolist()
[410, 413]
>>> analyze(table, plan).primary.n
659
"""

from carcore.analysis import analyze
from carcore.errors import CarError
from carcore.plan import Plan
from carcore.preparation import prepare
from carcore.reading.read import read_table
from carcore.results import Estimate, Results
from carcore.table import Table

__version__ = "1.9.0"
__all__ = ["CarError", "Estimate", "Plan", "Results", "Table", "analyze", "prepare", "read_table"]

"""The simulation tables of Fu, Ma and Liu (2025), beside a run of the same setting."""

from functools import cache
from importlib.resources import files

import pandas as pd

from carcore.simulation.models import PaperModel
from carcore.simulation.scenario import Scenario

COEFFICIENT_CAVEAT = (
    "The paper does not print its model coefficients. Ours were fitted to the SD columns of its "
    "Table 1, so only its other tables are an independent check."
)
_RATIOS = {"1/2": (1, 1), "2/3": (1, 2)}  # by the paper's treated share
_PATIENTS = 200  # in every published setting


@cache
def published_settings() -> dict[Scenario, pd.DataFrame]:
    """Each setting's published rows: table, estimator, bias, sd, se, rmse and coverage."""
    with (files("carcore.simulation") / "paper_tables.csv").open() as file:
        rows = pd.read_csv(file)
    rows = rows[rows.table != 2]  # it repeats Table 5 rather than showing its caption's setting
    suffix = rows.slopes.map({"common": "", "specific": "_ss"})
    rows["estimator"] = rows.regression + "_" + rows.missing + suffix
    settings = {}
    for _, group in rows.groupby(["table", "model"]):
        first = group.iloc[0]
        model = PaperModel(int(first.model), int(first.p))
        scenario = Scenario(model, _PATIENTS, _RATIOS[first.pi], first.design)
        settings[scenario] = group[["table", "estimator", "bias", "sd", "se", "rmse", "coverage"]]
    return settings


def beside_the_paper(scenario: Scenario, summary: pd.DataFrame) -> pd.DataFrame | None:
    """Set a simulation's summary beside the figures that the paper gives for the same setting.

    Parameters
    ----------
    scenario : what was simulated
    summary : the ``summary`` of its ``Simulation``

    Returns
    -------
    The rows of ``summary`` whose estimator the paper reports, with the number of its ``table`` and
    its ``bias_paper``, ``sd_paper``, ``se_paper``, ``rmse_paper`` and ``coverage_paper``. None if
    the paper does not have this setting.
    """
    if not isinstance(scenario.population, PaperModel) or scenario not in published_settings():
        return None
    return summary.merge(published_settings()[scenario], on="estimator", suffixes=("", "_paper"))

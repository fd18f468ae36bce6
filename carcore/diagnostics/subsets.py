"""Some of a trial's patients, analysed as a trial of their own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from carcore.analysis import on_own_scale
from carcore.analysis.cautions import explain
from carcore.catalog import ESTIMATORS
from carcore.diagnostics.patients import outcomes_used
from carcore.errors import DataError
from carcore.estimation.batch import Array
from carcore.estimation.engine import Engine
from carcore.preparation.roles.strata import Strata
from carcore.preparation.roles.subgroups import strata_within
from carcore.results import Results

_COLUMNS = [
    "level",
    "arm",
    "n",
    "estimate",
    "se",
    "ci_low",
    "ci_high",
    "scaled",
    "variance",
    "df",
    "notes",
]


def effects_within(results: Results, members: Mapping[str, Array], estimator: str) -> pd.DataFrame:
    """A row per arm and subset, with common slopes. ``scaled`` and ``variance`` are as tested."""
    trial, name = results.trial, replace(ESTIMATORS[estimator], specific=False).id
    takes_all = not trial.visit and ESTIMATORS[name].missing != "cc"  # with those weighted for
    rows, counted = [], outcomes_used(trial, name) | takes_all
    for level, who in members.items():
        sizes = np.bincount(trial.batch.arm[0, who & counted], minlength=len(trial.arms))
        strata = strata_within(trial, who)
        engine, fault = _engine(results, who, strata)
        named = replace(trial, strata=strata.names, stratum_levels=strata.levels)  # for the notes
        for arm in range(1, len(trial.arms)):
            found: tuple[object, ...] = (*[np.nan] * 7, fault)
            if engine:
                effect = engine.effects(name, arm, trial.plan.variance)[results.measure]
                reported = on_own_scale(trial, effect, results.measure)
                tested = np.where(
                    effect.available, [effect.estimate, effect.variance, effect.df], np.nan
                )
                found = (
                    reported.estimate,
                    reported.se,
                    reported.ci_low,
                    reported.ci_high,
                    *tested[:, 0],
                    " ".join(explain(effect, named, ())),
                )
            rows.append((level, trial.arms[arm], sizes[0] + sizes[arm], *found))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.sort_values(
        "arm", key=lambda arms: arms.map(trial.arms.index), kind="stable", ignore_index=True
    )


def _engine(results: Results, who: Array, strata: Strata) -> tuple[Engine | None, str]:
    """Or else the reason that there is none."""
    trial = results.trial
    known = np.flatnonzero(who & ~trial.outcome.missing)
    outcome, arm = trial.outcome.take(known), trial.batch.arm[0, known]
    seen = np.bincount(arm, minlength=len(trial.arms)) > 0
    if not seen[0] or seen.sum() < 2:
        return None, "Control, or every other arm, has no outcomes here."
    if results.measure in outcome.linear_measures:
        try:
            outcome.check(np.cumsum(seen)[arm] - 1, np.array(trial.arm_labels)[seen].tolist())
        except DataError as error:
            return None, str(error)
    batch = replace(trial.batch, weight=None).only(who[None])
    batch = replace(batch, stratum=strata.index[None], n_strata=len(strata.names))
    return outcome.engine(batch), ""

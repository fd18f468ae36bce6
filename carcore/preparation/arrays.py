"""Prepared patients as a batch of one trial."""

import numpy as np

from carcore.estimation.batch import TrialBatch
from carcore.outcomes import Outcome
from carcore.plan import Plan
from carcore.preparation.roles.arms import Arms
from carcore.preparation.roles.covariates import Covariate
from carcore.preparation.roles.strata import Strata


def as_batch(
    outcome: Outcome,
    arm: np.ndarray,
    arms: Arms,
    strata: Strata,
    covariates: tuple[Covariate, ...],
    plan: Plan,
) -> TrialBatch:
    source = np.repeat(
        np.arange(len(covariates)), np.array([each.width for each in covariates], int)
    )
    columns = np.concatenate([np.empty((0, len(arm))), *(each.columns() for each in covariates)])
    return TrialBatch(
        outcome=outcome.values[None],
        arm=arm[None],
        stratum=strata.index[None],
        covariates=columns[None],
        source=source,
        present=np.ones((1, len(arm)), bool),
        n_arms=len(arms.names),
        n_strata=len(strata.names),
        allocation=arms.allocation,
        fill=tuple(covariates[index].fill for index in source),
        factors=strata.factors[None] if plan.is_additive else None,
        **outcome.batch_arrays(),
    )

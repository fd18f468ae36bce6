"""What is simulated, and the chunks of trials that a seed stands for."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from carcore import limits
from carcore.catalog import DESIGNS
from carcore.errors import LimitError, PlanError, nearest
from carcore.estimation.batch import TrialBatch
from carcore.simulation.models import PaperModel
from carcore.simulation.source import Source, draw_trials

SMALLEST_TRIAL = 8
LARGEST_RATIO = 100
_VALUES_PER_CHUNK = 600_000  # keeps a chunk's arrays near the processor's cache
_MOST_TRIALS_PER_CHUNK = 250


@dataclass(frozen=True)
class Scenario:
    """A population, and the trial that is run on it.

    Parameters
    ----------
    population : a ``PaperModel``, or the result of ``resample_trial``
    n : patients per trial
    ratio : the allocation in whole numbers, control first
    design : ``simple``, ``block``, ``minimization`` or ``biased_coin``
    missing_outcome : ``drop`` or ``weight``, for a population in which outcomes go missing
    """

    population: Source = field(default_factory=PaperModel)
    n: int = 200
    ratio: tuple[int, ...] = (1, 1)
    design: str = "block"
    missing_outcome: str = "drop"

    def __post_init__(self) -> None:
        if self.design not in DESIGNS:
            raise PlanError(f'There is no design "{self.design}". {nearest(self.design, DESIGNS)}')
        if self.n < SMALLEST_TRIAL:
            raise PlanError(f"A simulated trial needs at least {SMALLEST_TRIAL} patients.")
        if self.n > limits.ROWS:
            raise LimitError(f"A simulated trial can have at most {limits.ROWS:,} patients.")
        n_arms = self.population.n_arms
        allowed = range(1, LARGEST_RATIO + 1)
        if len(self.ratio) != n_arms or any(part not in allowed for part in self.ratio):
            raise PlanError(
                f"The allocation needs {n_arms} whole numbers from 1 to {LARGEST_RATIO}, one per "
                "arm."
            )
        if self.missing_outcome not in ("drop", "weight"):
            raise PlanError('missing_outcome must be "drop" or "weight".')

    @property
    def chunk_size(self) -> int:
        """Trials per chunk. It ignores the workers, so a seed means the same on any number."""
        width = len(self.population.source) + 5  # about how many columns a fit has
        n_cells = self.population.n_strata * self.population.n_arms
        values = max(width * self.n, width**2 * n_cells)  # the patients, or the cross-products
        return int(np.clip(_VALUES_PER_CHUNK // values, 1, _MOST_TRIALS_PER_CHUNK))

    def chunk(self, seed: int, index: int, keep: int | None = None) -> TrialBatch:
        """The first ``keep`` trials of a chunk; a longer run thus begins with the same trials."""
        rng = np.random.default_rng([seed, index])
        batch = draw_trials(self.population, rng, self.chunk_size, self.n, self.design, self.ratio)
        present = batch.observed if self.missing_outcome == "drop" else batch.present
        return replace(
            batch,
            outcome=batch.outcome[:keep],
            arm=batch.arm[:keep],
            stratum=batch.stratum[:keep],
            covariates=batch.covariates[:keep],
            present=present[:keep],
            factors=None if batch.factors is None else batch.factors[:keep],
        )

    def trial(self, seed: int, number: int = 0) -> pd.DataFrame:
        """One simulated trial's data, as ``simulate`` draws them.

        Parameters
        ----------
        seed : that of the run
        number : which of its trials, counted from 0

        Returns
        -------
        A row per patient, with ``y``, ``arm``, ``stratum`` and the covariates ``x1``, ``x2``...
        """
        index, row = divmod(number, self.chunk_size)
        batch = self.chunk(seed, index)
        if batch.n_arms == 2:
            arm_names = ["control", "treated"]
        else:
            arm_names = ["control", *(f"treated {arm}" for arm in range(1, batch.n_arms))]
        columns = {
            "y": batch.outcome[row],
            "arm": np.array(arm_names)[batch.arm[row]],
            "stratum": [f"S{k + 1}" for k in batch.stratum[row]],
        }
        for j, values in enumerate(batch.covariates[row], start=1):
            columns[f"x{j}"] = values
        return pd.DataFrame(columns)

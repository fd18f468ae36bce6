"""Run a simulation's chunks on a Dask cluster."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from carcore.errors import CarError, PlanError
from carcore.simulation.models import PaperModel
from carcore.simulation.scoring import Job, Scores

_CHUNKS_IN_FLIGHT = 256


def on_cluster(job: Job, indices: range, address: str) -> Iterator[Scores]:
    if not isinstance(job.scenario.population, PaperModel):
        raise PlanError(
            "Only the paper's models run on a cluster, so that patient data never leave this "
            "machine. Use local jobs instead."
        )
    try:
        from distributed import Client
    except ImportError:
        raise CarError(
            'A scheduler needs Dask. In the project folder: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CarError(f'No Dask scheduler answers at "{address}". Check the address.') from error
    with client:
        pending: deque[Any] = deque()
        for index in indices:
            pending.append(client.submit(job, index, pure=False))
            if len(pending) >= _CHUNKS_IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

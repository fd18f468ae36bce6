"""Run a simulation's chunks on a Dask cluster."""

from collections import deque
from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any

from carcore.errors import CarError, PlanError
from carcore.simulation.models import PaperModel
from carcore.simulation.scoring import Job, Scores

_CHUNKS_IN_FLIGHT = 256
_SECONDS_TO_CONNECT = 10
_SECONDS_WITHOUT_WORKERS = 20
_VERSION = "carcore:__version__"


def on_cluster(job: Job, indices: range, address: str) -> Iterator[Scores]:
    """The scores of these chunks, in order, from the scheduler at ``address``."""
    if not isinstance(job.scenario.population, PaperModel):
        raise PlanError(
            "Only the paper's models run on a cluster, so that patient data never leave this "
            "machine. Use local jobs instead."
        )
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise CarError(
            'A scheduler needs Dask. In the project folder: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CarError(f'No Dask scheduler answers at "{address}". Check the address.') from error
    with client:
        try:
            _check_installation(client, address)
            yield from _scores_in_order(client, job, indices, address)
        except ImportError as error:
            raise CarError(
                f'The Dask cluster at "{address}" cannot load CAR Adjust ({error}). Install it on '
                "the scheduler and on every worker."
            ) from None
        except KilledWorker:
            raise CarError(
                f'Workers of the Dask cluster at "{address}" died while simulating. See their '
                "logs; they may lack memory or CAR Adjust."
            ) from None


def _scores_in_order(client: Any, job: Job, indices: range, address: str) -> Iterator[Scores]:
    pending: deque[Any] = deque()
    for index in indices:
        pending.append(client.submit(job, index, pure=False))
        if len(pending) >= _CHUNKS_IN_FLIGHT:
            yield _result(client, pending.popleft(), address)
    while pending:
        yield _result(client, pending.popleft(), address)


def _check_installation(client: Any, address: str) -> None:
    """Refuse a cluster that has another version of this package.

    It is asked through the standard library, which a cluster without the package can still run.
    """
    # A task, because a cluster that scales on demand starts no worker until it has one.
    _result(client, client.submit(int, pure=False), address)
    versions = {client.run_on_scheduler(resolve_name, _VERSION)}
    versions |= set(client.run(resolve_name, _VERSION).values())
    if others := versions - {resolve_name(_VERSION)}:
        raise CarError(
            f'The Dask cluster at "{address}" has CAR Adjust {min(others)}, and this is '
            f"{resolve_name(_VERSION)}. Install the same version on the scheduler and every worker."
        )


def _result(client: Any, future: Any, address: str) -> Any:
    """Wait for a task's result for as long as the cluster has workers."""
    seconds_without = 0
    while seconds_without < _SECONDS_WITHOUT_WORKERS:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if future.status == "error":
                raise
            seconds_without = 0 if client.nthreads() else seconds_without + 1
    raise CarError(
        f'The Dask cluster at "{address}" has had no workers for {_SECONDS_WITHOUT_WORKERS} '
        "seconds. Start some and run again, or use local jobs."
    )

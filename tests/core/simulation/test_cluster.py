"""A Dask cluster that cannot do the job says so. The clusters here listen on loopback only."""

import sys

import pytest
from distributed import Client, LocalCluster

from carcore import CarError
from carcore.simulation import Scenario, cluster, simulate


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


def test_no_workers(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 1)
    with local_cluster(0) as empty, pytest.raises(CarError, match="has had no workers"):
        simulate(Scenario(), 10, scheduler=empty.scheduler_address)


def test_a_worker_with_another_version_or_none():
    def pretend_version():
        import carcore

        carcore.__version__ = "0.1"

    def pretend_absent():
        sys.modules["carcore"] = None

    with local_cluster(1) as workers, Client(workers, set_as_default=False) as client:
        for pretend, message in [
            (pretend_version, r"has CAR Adjust 0\.1"),
            (pretend_absent, "cannot load CAR Adjust.*every worker"),
        ]:
            client.run(pretend)
            with pytest.raises(CarError, match=message):
                simulate(Scenario(), 10, scheduler=workers.scheduler_address)

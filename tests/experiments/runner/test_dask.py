"""What a sweep assumes of Dask, against a real cluster in this process."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster, Worker

from upstream.agents import InputError
from upstream.experiments import sweep

pytestmark = pytest.mark.slow
SMALL = {"n": 20, "k": 4, "rounds": 3, "runs": 2, "seed": 1}
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def cluster(tmp_path):
    one = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with LocalCluster(**one, **LOCAL, local_directory=tmp_path) as cluster:
        yield cluster


def test_a_cluster_serves_as_a_client_and_stays_open(cluster):
    for _ in range(2):
        assert sweep(client=cluster, **SMALL).equals(sweep(workers=1, **SMALL))
    with pytest.raises(InputError, match="client must be a Dask client"):
        sweep(client=4, **SMALL)


def test_a_restart_while_a_result_is_on_its_way_only_delays_a_sweep(cluster, tmp_path):
    fetching, restarted, gather = threading.Event(), threading.Event(), cluster.scheduler.gather

    async def slow_gather(keys, serializers=None):
        fetching.set()
        while not restarted.is_set():
            await asyncio.sleep(0.05)
        return await gather(keys=keys, serializers=serializers)

    async def new_worker():
        return await Worker(
            cluster.scheduler_address, nthreads=1, local_directory=tmp_path, **LOCAL
        )

    cluster.scheduler.handlers["gather"] = slow_gather
    with ThreadPoolExecutor(1) as pool, Client(cluster, set_as_default=False) as client:
        playing = pool.submit(sweep, client=client, **SMALL)
        assert fetching.wait(60)
        client.restart(wait_for_workers=False)
        worker = client.sync(new_worker)
        restarted.set()
        assert playing.result(60).equals(sweep(workers=1, **SMALL))
        client.sync(worker.close)

import time
from concurrent.futures import wait

import psutil
from distributed import Client

import issim
from support.cluster import cluster


def test_two_workers_and_dask(hold, report):
    link = issim.system("convolutional", ebn0=4)

    def seconds(trials, **where):
        return issim.estimate(link, scheme="none", trials=trials, max_time=600, **where).seconds

    trials = int(2000 * 25 / seconds(2000, workers=1))
    one, two = seconds(trials, workers=1), seconds(trials, workers=2)
    with cluster() as running, Client(running.address) as client:
        seconds(2000, executor=client)
        dask = seconds(trials, executor=client)
        scheduler = psutil.Process(running.scheduler.pid)
        before, pool = sum(scheduler.cpu_times()[:2]), client.get_executor(pure=False)
        started = time.process_time()
        wait([pool.submit(len, bytes(20_000)) for _ in range(2000)])
        costs = sum(scheduler.cpu_times()[:2]) - before, time.process_time() - started
    hold("two workers over one", one / two, f"{two:.3g} s against {one:.3g}")
    hold("Dask over two workers", two / dask, f"{dask:.3g} s against {two:.3g}")
    report(f"ms of a task, in the scheduler and the caller: {costs[0] / 2:.2g}, {costs[1] / 2:.2g}")


def test_two_workers_on_islands(hold):
    link = issim.system("link", code=issim.code("polar", n=128, k=64, list=8), ebn0=5)

    def seconds(trials, workers):
        options = {"estimator": "ladder", "metric": "fer", "max_time": 600, "seed": 1}
        return issim.estimate(
            link, scheme="none", trials=trials, workers=workers, **options
        ).seconds

    trials = int(200 * 25 / seconds(200, 1))
    one, two = seconds(trials, 1), seconds(trials, 2)
    hold("two workers over one, on islands", one / two, f"{two:.3g} s against {one:.3g}")


def test_a_sweep_of_short_points(hold):
    def seconds(client):
        started = time.perf_counter()
        issim.sweep("convolutional", {"ebn0": "6:0.1:9.9"}, precision=0.02, executor=client, seed=1)
        return time.perf_counter() - started

    with cluster() as running, Client(running.address) as client:
        two = min(seconds(client) for _ in range(3))
        client.retire_workers([next(iter(client.nthreads()))], close_workers=True)
        one = min(seconds(client) for _ in range(2))
    hold(
        "40 short points on two Dask workers over one", two / one, f"{two:.3g} s against {one:.3g}"
    )

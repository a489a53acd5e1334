"""A local Dask cluster whose workers die, arrive late and leave."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import mse
from mse._base import cluster as clusters
from mse._base.workers import Workers

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

QUICK = {"jobs": 1, "report": False}


@contextmanager
def local_cluster(folder, workers, threads=1, **settings):
    """Its workers are threads of this process, unless it has `processes`."""
    with distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=folder,
        silence_logs=100,
        **{"processes": False, "memory_limit": 0} | settings,
    ) as cluster:
        yield cluster


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def held_at_a_gate(cluster, folder, count):
    """So many tasks, which each note that they began and then wait until the block ends."""

    def task(number):
        (folder / f"{number}.began").touch()
        while not (folder / "open").exists():
            time.sleep(0.02)
        return number**2

    tasks = {f"task {number}": number for number in range(count)}
    results = Workers(scheduler=cluster.scheduler_address).map(task, tasks, "")
    with ThreadPoolExecutor(1) as caller:
        try:
            yield caller.submit(dict, results)
        finally:
            (folder / "open").touch()


def began(folder):
    return len(list(folder.glob("*.began")))


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_block_that_keeps_killing_the_one_worker_is_named_and_the_run_resumes(
    watched, tmp_path, assert_same_results
):
    """Had the block run in the calling process, it would have killed this test."""
    study, out = mse.load_study(watched), tmp_path / "out"
    local = mse.run(study, **QUICK)
    (tmp_path / "rules.py").unlink()  # The workers cannot have read it from a shared disk.
    (tmp_path / "always die").touch()
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(tmp_path, 1, processes=True) as cluster,
    ):
        remote = {"scheduler": cluster.scheduler_address, "report": False}
        with pytest.raises(
            RuntimeError, match="each time it ran block 4 of operating model 'base'"
        ):
            mse.run(study, out, **remote)
        (tmp_path / "always die").unlink()
        (tmp_path / "started").unlink()
        assert_same_results(mse.run(study, out, resume=True, **remote), local)
    assert (tmp_path / "started").read_text() == "x"


def test_workers_with_several_threads_give_the_same_numbers(watched, tmp_path, assert_same_results):
    with local_cluster(tmp_path, 1, threads=4) as cluster:
        remote = mse.run(watched, scheduler=cluster.scheduler_address)
    assert_same_results(remote, mse.run(watched, **QUICK))


def test_workers_that_arrive_late_all_work_and_those_that_leave_lose_nothing(tmp_path):
    with local_cluster(tmp_path, 0) as cluster:
        with held_at_a_gate(cluster, tmp_path, 40) as results:
            for workers in (2, 12):
                cluster.scale(workers)
                until(lambda workers=workers: began(tmp_path) >= workers)
            cluster.scale(3)
        assert results.result() == {f"task {number}": number**2 for number in range(40)}


def test_a_cluster_with_no_worker_is_not_waited_for_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "PATIENCE", 0.1)
    with (
        local_cluster(tmp_path, 0) as cluster,
        held_at_a_gate(cluster, tmp_path, 3) as results,
        pytest.raises(mse.InputError, match=r"has had no worker.*task 0.*--resume"),
    ):
        results.result(120)
    assert not began(tmp_path)


def test_a_scheduler_that_goes_stops_the_work(tmp_path):
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        local_cluster(tmp_path, 0) as cluster,
        held_at_a_gate(cluster, tmp_path, 3) as results,
    ):
        until(lambda: cluster.scheduler.tasks)
        cluster.sync(cluster.scheduler.close)
        with pytest.raises(mse.InputError, match=r"scheduler at .* has gone.*--resume"):
            results.result(120)


def test_an_error_on_a_worker_comes_back_as_itself(tmp_path):
    def refuse(task):
        raise mse.InputError("one cause", "another")

    with local_cluster(tmp_path, 1) as cluster, pytest.raises(mse.InputError) as caught:
        list(Workers(scheduler=cluster.scheduler_address).map(refuse, {"only": 1}, ""))
    assert caught.value.problems == ("one cause", "another")

import os
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import cate_engine as ce
from benchmarks.designs import draw
from cate_engine.parallel import checkpoint, dask_scheduler, run_tasks


class Cancelled(Exception):
    pass


def scores(**options):
    sample = draw("bent", 300, np.random.default_rng(0), covariates=4)
    fit = ce.fit(sample.table, outcome="y", treatment="d", covariates=sample.covariates, **options)
    return fit.scores


def test_results_keep_their_order_and_progress_its_thread():
    def task(number):
        time.sleep(0.02 * (4 - number))
        return number

    calls = []

    def progress(fraction, message):
        calls.append((fraction, threading.get_ident()))

    assert run_tasks([partial(task, number) for number in range(4)], 4, progress) == [0, 1, 2, 3]
    assert calls == sorted(calls) and calls[-1][0] == 1
    assert {thread for _, thread in calls} == {threading.get_ident()}


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_cancelling_stops_a_task_in_the_middle(n_jobs):
    started, stopped = threading.Event(), threading.Event()

    def endless():
        started.set()
        try:
            while True:
                checkpoint()
                time.sleep(0.005)
        finally:
            stopped.set()

    def progress(fraction, message):
        if started.is_set():
            raise Cancelled

    with pytest.raises(Cancelled):
        run_tasks([endless] * 3, n_jobs, progress)
    assert stopped.wait(30)


def test_a_task_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_tasks([lambda: 1, lambda: 1 / 0], 2)


def test_a_fit_can_be_cancelled():
    def progress(fraction, message):
        if fraction > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        scores(progress=progress)


def test_overlapping_fits_agree_and_restore_the_thread_limit():
    alone = scores(folds=2)
    with threadpool_limits(2, user_api="blas"), ThreadPoolExecutor(3) as pool:
        assert all(pool.map(lambda _: scores(folds=2).equals(alone), range(3)))
        limits = {lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"}
        assert limits <= {2}


def test_a_cluster_gives_the_same_scores_even_if_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        killed = []

        def kill_a_worker(fraction, message):
            if fraction > 0.3 and not killed:
                # Dask's own kill() needs an event loop, which this thread may not have.
                killed.append(cluster.workers[0].pid)
                os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

        with dask_scheduler(cluster.scheduler_address):
            whole, shaken = scores(), scores(progress=kill_a_worker)
        assert killed and cluster.scheduler.n_tasks >= 2 * 15  # five folds of three models
    assert whole.equals(scores(n_jobs=1)) and shaken.equals(whole)


def test_a_scheduler_that_does_not_answer():
    pytest.importorskip("distributed")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ce.CateError, match="No Dask scheduler"), dask_scheduler(address, 0.2):
            pass

import threading

from cate_engine.dashboard.jobs import Job, Lane
from cate_engine.errors import CateError

LONG = 60


def held_until(gate, started=None):
    def work(progress):
        if started is not None:
            started.set()
        while not gate.wait(0.005):
            progress(0.5, "Halfway")
        return "done"

    return work


def test_a_lane_runs_jobs_in_order_and_no_more_than_its_width():
    lane, gate, order = Lane(1), threading.Event(), []
    first = Job(0, held_until(gate), "Fitting", lane)
    later = [Job(n, lambda _, n=n: order.append(n), "Fitting", lane) for n in (1, 2, 3)]
    assert not later[0].wait(0.05)
    assert later[1].status == "Fitting: waiting for 2 other jobs"
    gate.set()
    assert all(job.wait(LONG) for job in later)
    assert (first.value, order) == ("done", [1, 2, 3])


def test_cancelling_stops_the_work_and_lets_the_next_job_start():
    lane, started = Lane(1), threading.Event()
    endless = Job(0, held_until(threading.Event(), started), "Fitting", lane)
    following = Job(1, lambda _: 7, "Fitting", lane)
    assert started.wait(LONG)
    endless.cancel()
    assert following.wait(LONG) and following.value == 7
    assert endless.cancelled and endless.value is None and endless.error is None


def test_a_job_cancelled_in_the_queue_never_starts():
    lane, gate, started = Lane(1), threading.Event(), threading.Event()
    Job(0, held_until(gate), "Fitting", lane)
    queued = Job(1, held_until(gate, started), "Fitting", lane)
    queued.cancel()
    assert queued.wait(LONG) and not started.is_set()
    gate.set()


def test_every_failure_becomes_a_message_and_frees_the_lane():
    def failing(error):
        def work(progress):
            raise error

        return work

    lane = Lane(1)
    errors = (CateError("One arm only."), MemoryError(), KeyError("a patient's name"))
    jobs = [Job(0, failing(error), "Fitting", lane) for error in errors]
    assert all(job.wait(LONG) for job in jobs)
    refused, memory, fault = (str(job.error) for job in jobs)
    assert refused == "One arm only."
    assert "out of memory" in memory
    assert "KeyError" in fault and "patient" not in fault

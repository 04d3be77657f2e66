"""Work on a background thread, queued so that visitors do not overload the cores."""

import gc
import logging
import os
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from cate_engine.errors import CateError
from cate_engine.notes import count, quote
from cate_engine.progress import Progress

_log = logging.getLogger(__name__)


class _Cancelled(Exception):
    """Raised from a progress report to unwind a cancelled job."""


class Lane:
    """A first-come, first-served queue whose first `width` jobs may run."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._jobs: deque[Job] = deque()
        self._changed = threading.Condition()

    def join(self, job: "Job") -> None:
        with self._changed:
            self._jobs.append(job)

    def ahead_of(self, job: "Job") -> int:
        """How many jobs must finish before this one starts."""
        with self._changed:
            return max(0, self._jobs.index(job) - self._width + 1) if job in self._jobs else 0

    def wait_turn(self, job: "Job") -> None:
        with self._changed:
            self._changed.wait_for(lambda: job.cancelled or not self.ahead_of(job))

    def wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def leave(self, job: "Job") -> None:
        with self._changed:
            self._jobs.remove(job)
            self._changed.notify_all()


_CORES = os.cpu_count() or 1
# A fit or a forest keeps several cores busy. Redraws have their own lane, so that a slider never
# waits behind somebody's fit.
HEAVY = Lane(max(1, _CORES // 4))
LIGHT = Lane(max(4, _CORES))


class Job:
    """One piece of work, started at once. `key` says what it computes.

    The work never touches Streamlit: pages read `fraction`, `status` and the outcome.
    """

    def __init__(self, key: object, work: Callable[[Progress], Any], title: str, lane: Lane):
        self.key = key
        self.fraction = 0.0
        self.value: Any = None
        self.error: CateError | None = None
        self.cancelled = False
        self._title = self._message = title
        self._lane = lane
        self._finished = threading.Event()
        lane.join(self)
        # A daemon, so that Ctrl-C stops the server in the middle of a fit.
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    @property
    def running(self) -> bool:
        return not (self.cancelled or self._finished.is_set())

    @property
    def status(self) -> str:
        """What the job is doing now, as plain text."""
        ahead = self._lane.ahead_of(self)
        return f"{self._title}: waiting for {count(ahead, 'other job')}" if ahead else self._message

    def wait(self, seconds: float | None) -> bool:
        """Wait this long at most for the thread to finish, and say whether it has."""
        return self._finished.wait(seconds)

    def cancel(self) -> None:
        if self.running:
            self.cancelled = True
            self._lane.wake()

    def _report(self, fraction: float, message: str) -> None:
        if self.cancelled:
            raise _Cancelled
        self.fraction, self._message = min(max(fraction, 0.0), 1.0), message or self._title

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self._lane.wait_turn(self)
            self._report(0.0, self._title)
            self.value = work(self._report)
        except _Cancelled:
            pass
        except CateError as error:
            # Tracebacks hold the failed work's arrays.
            error.__cause__ = error.__context__ = None
            self.error = error.with_traceback(None)
        except MemoryError:
            self.error = CateError(
                "This machine ran out of memory. Use fewer covariates, or filter the rows on the "
                "Data page."
            )
        except Exception as error:
            _log.exception("%s failed", self._title)
            self.error = CateError(
                f"{self._title} stopped on a fault in cate-engine ({quote(type(error).__name__)}). "
                "Your choices are kept: try other settings. The terminal has the details to report."
            )
        finally:
            self._finished.set()
            self._lane.leave(self)
        if self._lane is HEAVY:
            gc.collect(1)

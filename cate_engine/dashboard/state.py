"""One visitor's work. Widgets only edit it, so it outlives pages, errors and reloads."""

import hashlib
import json
from collections import deque
from copy import deepcopy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from cate_engine.dashboard.jobs import Job
from cate_engine.data.samples import SAMPLES
from cate_engine.notes import Note

if TYPE_CHECKING:
    from cate_engine.api import Fit
    from cate_engine.sharing.analysis import Analysis
    from cate_engine.sharing.view import View

Choices = dict[str, Any]
_RESULTS_KEPT = 40


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit, with what it was made from."""

    fit: "Fit"
    options: Choices  # as the Model page had them
    data_key: str
    analysis: "Analysis"  # without views


@dataclass(eq=False)
class Workspace:
    """The data, the choices made on each page, and what has been computed from them."""

    file_name: str = ""
    content: bytes = field(default=b"", repr=False)
    sha256: str = ""
    sample: str | None = None
    reading: Choices = field(default_factory=dict)  # overrides for read_table
    steps: list[Choices] = field(default_factory=list)  # for prepare
    raw: pd.DataFrame | None = None  # as read
    table: pd.DataFrame | None = None  # after the steps

    model: Choices = field(default_factory=dict)  # keyword arguments of fit
    choices: dict[str, Choices] = field(default_factory=dict)  # every other widget, by page
    pins: list["View"] = field(default_factory=list)
    latest: dict[str, "View"] = field(default_factory=dict)  # what each page showed last

    fitted: Fitted | None = None
    fit_wanted: bool = False  # fit as soon as the table has been read
    views_wanted: bool = False  # then set each page to the first pin that belongs to it
    analysis: "Analysis | None" = None  # a loaded analysis file that waits for its data
    data_note: Note | None = None  # set when it was applied to other data
    jobs: dict[str, Job] = field(default_factory=dict)
    results: deque[tuple[object, Any]] = field(default_factory=lambda: deque(maxlen=_RESULTS_KEPT))

    @property
    def data_key(self) -> str:
        """Changes whenever the table would."""
        return json.dumps([self.sha256, self.reading, self.steps], sort_keys=True, default=str)

    def page(self, name: str) -> Choices:
        return self.choices.setdefault(name, {})

    def open_file(self, name: str, content: bytes) -> None:
        """Take an upload. The same bytes again change nothing but the name."""
        sha256 = hashlib.sha256(content).hexdigest()
        if sha256 != self.sha256:
            self.cancel_jobs()
            self.jobs, self.reading, self.steps = {}, {}, []
            self.raw = self.table = self.sample = self.data_note = None
            self.content, self.sha256, self.fit_wanted = content, sha256, False
            self.set_fit(None)
        self.file_name = name

    def open_sample(self, key: str) -> None:
        """Start afresh on a sample, with its suggested roles."""
        sample = SAMPLES[key]
        self.open_file(sample.path.name, sample.path.read_bytes())
        self.sample, self.reading, self.steps = key, deepcopy(dict(sample.reading)), []
        self.forget_choices()
        self.analysis = self.data_note = None
        self.model = deepcopy(dict(sample.fit_options))
        self.page("curve")["variable"] = sample.by[0]
        self.page("heatmap").update(zip(("across", "up"), sample.by, strict=False))

    def forget_choices(self) -> None:
        self.model, self.choices, self.pins, self.latest = {}, {}, [], {}
        self.views_wanted = False

    def pin(self, view: "View") -> None:
        self.unpin(view)
        self.pins.append(view)

    def unpin(self, view: "View") -> None:
        self.pins = [pin for pin in self.pins if pin != view]

    def set_fit(self, fitted: Fitted | None) -> None:
        """Replace the fit, and drop all that was computed from the old one."""
        self.fitted = fitted
        self.results.clear()
        self.cancel_jobs(but=("reading", "table"))

    def cancel_jobs(self, but: tuple[str, ...] = ()) -> None:
        for slot in [slot for slot in list(self.jobs) if slot not in but]:
            self.drop_job(slot)

    def drop_job(self, slot: str) -> None:
        if (job := self.jobs.pop(slot, None)) is not None:
            job.cancel()

    def size(self) -> int:
        """Roughly the bytes held: the file, the table, and a fit of about the table's size."""
        tables = 0 if self.raw is None else int(self.raw.memory_usage().sum())
        return len(self.content) + 3 * tables

    def release(self) -> None:
        """Stop all work and let go of everything."""
        self.cancel_jobs()
        vars(self).update(vars(Workspace()))

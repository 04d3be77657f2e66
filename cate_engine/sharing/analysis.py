"""The analysis file: all that it takes to get a result back from the same data."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import IO, Any, Self

import pandas as pd

from cate_engine.data.prepare import check_steps, prepare
from cate_engine.data.reading import read_table
from cate_engine.data.reading.options import checked_overrides
from cate_engine.data.study import Roles
from cate_engine.errors import CateError
from cate_engine.notes import Note, quote
from cate_engine.progress import Progress
from cate_engine.scores.settings import FitSettings
from cate_engine.sharing.values import brief, column_names, entries, items, parse_json, plain
from cate_engine.sharing.view import View

FORMAT = 1
LARGEST_FILE = 20 * 2**20
MOST_VIEWS = 200
_KEYS = ("format", "data", "sha256", "sample", "reading", "steps", "fit", "views")
_ROLES = tuple(role.name for role in fields(Roles))
_SETTINGS = tuple(setting.name for setting in fields(FitSettings))


@dataclass(frozen=True)
class Analysis:
    """Checked as far as it can be without the data. `fit` holds the arguments of `fit`."""

    data: str  # the data file, relative to the analysis file
    fit: Mapping[str, Any]
    views: tuple[View, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    steps: tuple[Mapping[str, Any], ...] = ()
    sha256: str | None = None
    sample: str | None = None  # the key of the sample study that the data is

    def __post_init__(self) -> None:
        if not isinstance(self.data, str) or not self.data or "\0" in self.data:
            raise CateError(f"`data` is {brief(self.data)}. Give the data file's name.")
        if self.sha256 is not None and not re.fullmatch("[0-9a-f]{64}", str(self.sha256)):
            raise CateError(
                f"`sha256` is {brief(self.sha256)}. Give 64 lower-case hexadecimal digits, or "
                "leave it out."
            )
        if not isinstance(self.sample, str | None):
            raise CateError(f"`sample` is {brief(self.sample)}. Give a sample's name, or none.")
        if not isinstance(self.reading, Mapping):
            raise CateError(f"`reading` is {brief(self.reading)}. Give `read_table`'s options.")
        steps = plain(items(self.steps, "`steps`", 1000))
        check_steps(steps)
        object.__setattr__(self, "steps", tuple(steps))
        object.__setattr__(self, "reading", checked_overrides(self.reading))
        object.__setattr__(self, "fit", _checked_fit(self.fit))
        object.__setattr__(self, "views", items(self.views, "`views`", MOST_VIEWS))

    def to_json(self) -> str:
        fit = dict(self.fit)
        if isinstance(fit.get("propensity"), Mapping):
            # The keys of a JSON object are text, and arms need not be.
            fit["propensity"] = list(fit["propensity"].items())
        saved = {
            **{key: getattr(self, key, FORMAT) for key in _KEYS},
            "fit": fit,
            "views": [view.to_json() for view in self.views],
        }
        kept = {key: value for key, value in saved.items() if value}
        return json.dumps(plain(kept), indent=2, ensure_ascii=False) + "\n"

    @classmethod
    def from_json(cls, content: str | bytes) -> Self:
        if len(content) > LARGEST_FILE:
            raise CateError(
                f"This file is larger than {LARGEST_FILE >> 20} MB, so it is not an analysis "
                "file. Choose the JSON file that was saved with the result."
            )
        saved = parse_json(content)
        _check_format(saved)
        saved = entries(saved, "An analysis file", _KEYS)
        del saved["format"]
        for key in ("data", "fit"):
            if key not in saved:
                raise CateError(
                    f"The analysis file has no `{key}`. Add it, or save the file again."
                )
        views = []
        for number, view in enumerate(items(saved.get("views", ()), "`views`", MOST_VIEWS), 1):
            try:
                views.append(View.from_json(view))
            except CateError as error:
                raise CateError(f"View {number} of the analysis file: {error}") from error
        saved["views"] = views
        return cls(**saved)

    def data_note(self, sha256: str) -> Note | None:
        """A warning if the data with this SHA-256 is not what the analysis was saved with."""
        if self.sha256 in (None, sha256):
            return None
        return Note(
            "different-data",
            f"This is not the data that the analysis was saved with ({quote(self.data)}): its "
            f"SHA-256 begins `{sha256[:12]}`, not `{str(self.sha256)[:12]}`. The settings are the "
            "same, but the numbers may differ. Use the original file to get them back exactly.",
            "different data from the saved analysis",
        )

    def table(self, source: Path | IO[bytes], progress: Progress | None = None) -> pd.DataFrame:
        """The data, read and prepared as saved."""
        return prepare(read_table(source, progress=progress, **self.reading), list(self.steps))


def sha256_of(data: bytes | Path) -> str:
    if isinstance(data, bytes):
        return hashlib.sha256(data).hexdigest()
    with data.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _check_format(saved: Any) -> None:
    version = saved.get("format") if isinstance(saved, dict) else None
    if type(version) is not int or version < 1:
        raise CateError(
            f'This JSON is not an analysis file: it lacks `"format": {FORMAT}`. '
            "Use a file saved from the Share page or written by `cate-engine run`."
        )
    if version > FORMAT:
        raise CateError(
            f"This analysis file is in format {brief(version)}, from a newer cate-engine; this one "
            f"reads format {FORMAT}. Upgrade cate-engine to open it."
        )


def _checked_fit(given: Any) -> dict[str, Any]:
    fit = entries(given, "`fit`", (*_ROLES, *_SETTINGS))
    if not isinstance(fit.get("learner", ""), str):
        raise CateError("Only a named `learner` can be saved. Use one such as `auto`.")
    fit = {name: value for name, value in plain(fit).items() if value is not None}
    for role in ("outcome", "treatment"):
        if role not in fit:
            raise CateError(f"`fit` has no `{role}`. Name its column.")
    for role in ("outcome", "treatment", "instrument", "cluster", "weights"):
        if not isinstance(fit.get(role, ""), str):
            raise CateError(f"`{role}` is {brief(fit[role])}. Give one column's name, as text.")
    for arm in ("treated", "control"):
        if isinstance(fit.get(arm), list | dict):
            raise CateError(f"`{arm}` is {brief(fit[arm])}. Give one level of the treatment.")
    fit["covariates"] = list(column_names(fit.get("covariates", ()), "`covariates`"))
    if isinstance(fit.get("propensity"), list | dict):
        fit["propensity"] = _by_arm(fit["propensity"])
    FitSettings(**{name: fit[name] for name in _SETTINGS if name in fit})
    return fit


def _by_arm(propensity: list[Any] | dict[Any, Any]) -> dict[Any, Any]:
    pairs = [*map(list, propensity.items())] if isinstance(propensity, dict) else propensity
    for pair in pairs:
        is_pair = isinstance(pair, list) and len(pair) == 2
        if not is_pair or not all(isinstance(part, str | int | float) for part in pair):
            raise CateError(
                f"`propensity` holds {brief(pair)}. Give `[arm, chance or column]` for each arm."
            )
    return dict(pairs)

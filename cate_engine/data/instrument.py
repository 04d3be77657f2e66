"""A binary instrument: which of its levels encourages the treatment."""

from typing import Any

import numpy as np
import pandas as pd

from cate_engine.arrays import Floats
from cate_engine.data.arms import evident_treated, levels_of
from cate_engine.errors import CateError
from cate_engine.notes import Note, quote, quote_all

_CLEARLY = 3.3  # standard errors


def instrument_levels(column: pd.Series, uptake: Floats) -> tuple[Any, Any, bool]:
    """The level that reads as "on", the other, and whether "on" clearly lowers the uptake."""
    name, levels = quote(column.name), levels_of(column)
    if len(levels) != 2:
        raise CateError(
            f"The instrument {name} is not binary: it has {len(levels):,} "
            f"level{'s' * (len(levels) != 1)} ({quote_all(levels, 5)}). Choose a column with two "
            "levels, or make one from a threshold."
        )
    second = (column == levels[1]).to_numpy(bool)
    gap = uptake[second].mean() - uptake[~second].mean()
    if abs(gap) < 1e-12:
        raise CateError(
            f"The instrument {name} moves nobody: {uptake.mean():.0%} take the treatment at both "
            "of its levels, so there are no compliers whose effect could be estimated. Choose "
            "another instrument, or none."
        )
    on = evident_treated(levels)
    if on is None:
        on = levels[int(gap > 0)]
    off, lift = (levels[0], gap) if on == levels[1] else (levels[1], -gap)
    error = np.sqrt(uptake.var() * (1 / second.sum() + 1 / (~second).sum()))
    return on, off, bool(lift < -_CLEARLY * error)


def direction_note(name: object, on: object, off: object) -> Note:
    return Note(
        "instrument-direction",
        f"The treatment is taken more often where {quote(name)} is {quote(on)} than where it is "
        f"{quote(off)}, so {quote(on)} counts as the encouragement.",
    )

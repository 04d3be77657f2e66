"""Checks of the settings, and of the memory that they would take."""

import os
from math import ceil, floor, log10
from typing import Any

from cate_engine.checks import is_number
from cate_engine.errors import CateError
from cate_engine.notes import count, quote

LARGEST_SUBSAMPLE = 0.5  # a half-sample has to hold one
_ASSUMED_MEMORY = 16e9


def set_subsample(method: Any) -> None:
    value = method.subsample
    if value is None:
        return
    if not (is_number(value) and 0 < value <= LARGEST_SUBSAMPLE):
        raise CateError(
            f"`subsample` is {quote(value)}. Give a fraction of the rows above 0 and at most "
            f"{LARGEST_SUBSAMPLE}, such as 0.05, or leave it out."
        )
    object.__setattr__(method, "subsample", float(value))


def subsample_rows(fraction: float, rows: int) -> int:
    return min(round(fraction * rows), rows // 2)


def fraction_holding(size: float, rows: int) -> float:
    """The least fraction of two significant digits that holds `size` of the rows."""
    digits = 1 - floor(log10(size / rows))
    return min(ceil(size / rows * 10**digits - 1e-9) / 10**digits, LARGEST_SUBSAMPLE)


def check_subsample(fraction: float, rows: int, needed: int, why: str, field: str) -> None:
    """Refuse a subsample of fewer than `needed` rows. A smaller `field` would need fewer."""
    size = subsample_rows(fraction, rows)
    if size >= needed:
        return
    advice = f"Use `subsample={fraction_holding(needed, rows):g}` or more, or lower `{field}`"
    if needed > rows // 2:
        advice = f"No subsample can be that large: lower `{field}`, or use `Groups()`"
    raise CateError(
        f"A subsample of {fraction:g} holds {size:,} of the {count(rows, 'row')}, but {why} "
        f"at least {needed:,}. {advice}."
    )


def check_memory(needed: float, advice: str) -> None:
    """Refuse work that would take more than half of this machine's memory."""
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        total = _ASSUMED_MEMORY
    if needed > total / 2:
        raise CateError(
            f"These settings need about {needed / 1e9:,.1f} GB of memory, more than half of this "
            f"machine's {total / 1e9:,.1f} GB. {advice}"
        )

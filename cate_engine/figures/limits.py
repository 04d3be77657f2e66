"""A band's numbers as they are drawn: scaled, ordered, and with the range of axis they need."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from cate_engine.arrays import Flags, Floats, Integers
from cate_engine.figures.naming import scale_of
from cate_engine.inference.results import BandValues, Side


@dataclass(frozen=True, eq=False)
class Limits:
    """Estimates with their uniform and pointwise limits, in the figure's units."""

    estimate: Floats
    lower: Floats
    upper: Floats
    pointwise_lower: Floats
    pointwise_upper: Floats
    side: Side = "both"

    @classmethod
    def of(cls, band: BandValues) -> Self:
        scale = scale_of(band)
        return cls(**{name: scale * getattr(band, name) for name in _ARRAYS}, side=band.side)

    def at(self, points: Integers) -> Self:
        return replace(self, **{name: getattr(self, name)[points] for name in _ARRAYS})

    def pair(self, uniform: bool) -> tuple[Floats, Floats]:
        return (self.lower, self.upper) if uniform else (self.pointwise_lower, self.pointwise_upper)

    @property
    def masked(self) -> Flags:
        return np.isnan(self.lower) & np.isnan(self.upper)

    def beyond(self, span: tuple[float, float], uniform: bool = True) -> tuple[Flags, Flags]:
        """Where a finite limit lies below a range, and where one lies above it."""
        lower, upper = self.pair(uniform)
        return np.isfinite(lower) & (lower < span[0]), np.isfinite(upper) & (upper > span[1])

    def unbounded(self, uniform: bool = True) -> Flags:
        """Where a limit that was asked for is infinite. A one-sided band's open side is not."""
        lower, upper = self.pair(uniform)
        return (np.isinf(lower) & (self.side != "upper")) | (
            np.isinf(upper) & (self.side != "lower")
        )


_FLARE = 3  # times the median distance from the estimate to a limit
_WORTH_CUTTING = 1.7  # times the range without the flares
_ARRAYS = tuple(field.name for field in fields(Limits) if field.name != "side")


def value_range(
    all_limits: Sequence[Limits], marks: Sequence[float] = (), ratio: bool = False
) -> tuple[float, float]:
    """A range that shows zero, the marks and the limits, whichever of the bands are switched on.

    Where a band flares so widely that it would flatten everything else, it may leave the range.
    So may the estimate of a `ratio`, which races to infinity beside an unbounded stretch.
    """
    fixed = np.array([0.0, *marks])
    whole = _extent([fixed, *(np.r_[c.estimate, c.lower, c.upper] for c in all_limits)])
    tamed = _extent([fixed, *(_tamed(limits, ratio) for limits in all_limits)])
    low, high = tamed if whole[1] - whole[0] > _WORTH_CUTTING * (tamed[1] - tamed[0]) > 0 else whole
    margin = 0.05 * (high - low) or 1.0
    sides = {limits.side for limits in all_limits}
    return (
        low - margin * (4 if "upper" in sides else 1),
        high + margin * (4 if "lower" in sides else 1),
    )


def _extent(parts: Sequence[Floats]) -> tuple[float, float]:
    values = np.concatenate(parts)
    finite = values[np.isfinite(values)]
    return float(finite.min()), float(finite.max())


def _tamed(limits: Limits, ratio: bool) -> Floats:
    """The estimates and limits, with none further from its estimate than is usual."""
    bounded = ~limits.unbounded() & np.isfinite(limits.estimate)
    if not bounded.any():
        estimates = limits.estimate[np.isfinite(limits.estimate)]
        if not len(estimates):
            return estimates
        low, high = np.quantile(estimates, [0.1, 0.9])
        return np.array([low - (high - low) / 2, high + (high - low) / 2])
    estimate = limits.estimate[bounded]
    gaps = np.stack([limits.lower[bounded], limits.upper[bounded]]) - estimate
    gaps[np.isinf(gaps)] = 0
    widths = np.abs(gaps).max(axis=0)
    usual = _FLARE * np.median(widths)
    kept = widths <= usual if ratio else slice(None)
    return (estimate + gaps.clip(-usual, usual))[:, kept].ravel()


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and the stop of each unbroken stretch of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def curves_of(band: BandValues) -> tuple[int, list[Integers]]:
    """The axis that a band's curves run along, and each curve's points in order along it."""
    along = next((axis for axis, v in enumerate(band.variables) if not v.is_grouping), 0)
    order = np.argsort(band.grid[:, along], kind="stable")
    if len(band.variables) == 1:
        return along, [order]
    return along, split_by(np.delete(band.grid, along, axis=1), order)


def split_by(keys: Floats, points: Integers) -> list[Integers]:
    """The points that share each distinct row of `keys`, keeping their order."""
    group = np.unique(keys[points], axis=0, return_inverse=True)[1].ravel()
    return np.split(points[np.argsort(group, kind="stable")], np.cumsum(np.bincount(group))[:-1])

"""The jackknife of a rank-weighted mean, in one pass over the nearest rows."""

from dataclasses import dataclass

import numpy as np

from cate_engine.arrays import Floats, Integers
from cate_engine.caching import cached_property
from cate_engine.smoothers.subsampling.nearest import Neighbourhood, Space
from cate_engine.smoothers.subsampling.ranks import RankWeights
from cate_engine.smoothers.subsampling.rows import ratio, with_variance

TAIL = 1e-9  # the weight of the distant rows that are never looked at
HEAVY_CLUSTER = 0.05  # share of a point's weight


@dataclass(frozen=True, eq=False)
class Jackknife:
    """A fixed combination of rank-weighted means, and what leaving out each unit does to it."""

    space: Space
    scales: tuple[tuple[float, RankWeights], ...]  # the widest first

    @cached_property
    def reach(self) -> int:
        return self.scales[0][1].reach(len(self.space.rows), TAIL) + 1

    def __call__(self, point: Floats) -> tuple[Floats, ...]:
        """(k,) values, (k, columns) roots, and the sums of the influences' squares and 4th powers.

        Leaving out a distant row still changes n, and so has the same small influence whichever
        it is. Units in the neighbourhood have an excess over that.
        """
        rows = self.space.rows
        near = self.space.nearest(point, self.reach)
        each = [self._one_scale(point, near, weights) for _, weights in self.scales]
        units, factors = each[0][0], [factor for factor, _ in self.scales]
        value, distant, excess, shares = (
            np.tensordot(factors, part, 1) for part in zip(*(one for _, one in each), strict=True)
        )
        common = distant * rows.sizes[units]
        second, fourth = rows.power_sums(excess + common, shares)
        signed_sizes, squared_sizes = self._sizes
        variance = (
            second[: len(value)] - (common**2).sum(axis=1) + distant[:, 0] ** 2 * squared_sizes
        )
        roots = with_variance(rows.in_columns(units, excess) + distant * signed_sizes, variance)
        return value[:, 0], rows.jackknife_factor * roots, second, fourth

    @cached_property
    def _sizes(self) -> tuple[Floats, float]:
        rows = self.space.rows
        sizes = rows.sizes[rows.units].astype(float)
        return rows.in_columns(rows.units, sizes[None]), float(sizes @ sizes)

    def _one_scale(
        self, point: Floats, near: Neighbourhood, weights: RankWeights
    ) -> tuple[Integers, tuple[Floats, ...]]:
        """The near units; the value, the distant influence, and each unit's excess and weight."""
        rows = self.space.rows
        each = near.each_row(near.shares(weights.cumulative(len(rows))))
        sums = (near.moments @ each)[:, None]
        without_near, without_distant = _without_each_row(near, weights.cumulative(len(rows) - 1))
        value = ratio(sums)
        excess: Floats = without_distant - without_near
        distant = value - without_distant
        own = each * near.moments[-1] / sums[-1]
        if not rows.clustered:
            return near.rows, (value, distant, excess, own)
        # Light clusters sum their rows, each allowing for the weight that leaves along with it.
        share = np.bincount(rows.unit[near.rows], own).astype(float)
        staying = 1 - np.minimum(share[rows.unit[near.rows]] - own, HEAVY_CLUSTER)
        units, excess = rows.by_unit(near.rows, excess / staying)
        is_heavy = share[units] > HEAVY_CLUSTER
        if is_heavy.any():
            heavy = units[is_heavy]
            tables = weights.stacked(len(rows) - rows.sizes[heavy])
            without = self.space.part_means(
                point, near, lambda found, parts: found[:, None] != heavy[parts], tables, 1e3 * TAIL
            )
            excess[:, is_heavy] = value - without - distant * rows.sizes[heavy]
        return units, (value, distant, excess, share[units])


def _without_each_row(near: Neighbourhood, cumulative: Floats) -> tuple[Floats, Floats]:
    """Estimates without each near row, (k, K), and without a distant one, (k, 1).

    Runs nearer than the missing row keep their ranks and runs beyond it move up by one, so every
    estimate is a prefix sum plus a suffix sum, and the rest of the row's own run.
    """
    totals = np.add.reduceat(near.moments, near.bounds[:-1], axis=1) if near.tied else near.moments
    staying, moving = totals * near.shares(cumulative), totals * near.shares(cumulative, earlier=1)
    others = np.cumsum(staying - moving, axis=1) + moving.sum(axis=1, keepdims=True) - staying
    sums = near.each_row(others)
    if near.tied:
        first, last = near.bounds[:-1], near.bounds[1:] - 1
        left = cumulative.take(last, mode="clip") - cumulative.take(first, mode="clip")
        share = near.each_row(left / np.maximum(near.lengths - 1, 1))
        sums += share * (near.each_row(totals) - near.moments)
    return ratio(sums), ratio(staying.sum(axis=1, keepdims=True))

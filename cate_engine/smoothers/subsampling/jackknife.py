"""The jackknife of a rank-weighted mean, in one pass over the nearest rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cate_engine.arrays import Floats, Integers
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
        value, distant, excess = 0.0, 0.0, 0.0
        for share, weights in self.scales:
            units, (one_value, one_distant, one_excess) = self._one_scale(point, near, weights)
            value += share * one_value
            distant += share * rows.jackknife_factor * one_distant
            excess += share * rows.jackknife_factor * one_excess
        common = distant * rows.sizes[units]
        squares = (excess + common) ** 2
        signed_sizes, squared_sizes = self._sizes
        variance = (squares - common**2).sum(axis=1) + np.ravel(distant) ** 2 * squared_sizes
        roots = with_variance(rows.in_columns(units, excess) + distant * signed_sizes, variance)
        return np.ravel(value), roots, variance, np.einsum("ku,ku->k", squares, squares)

    @cached_property
    def _sizes(self) -> tuple[Floats, float]:
        rows = self.space.rows
        sizes = rows.sizes[rows.units].astype(float)
        return rows.in_columns(rows.units, sizes[None]), float(sizes @ sizes)

    def _one_scale(
        self, point: Floats, near: Neighbourhood, weights: RankWeights
    ) -> tuple[Integers, tuple[Floats, Floats, Floats]]:
        rows = self.space.rows
        each = near.each_row(near.shares(weights.cumulative(len(rows))))
        sums = (near.moments @ each)[:, None]
        without_near, without_distant = _without_each_row(near, weights.cumulative(len(rows) - 1))
        value, excess = ratio(sums), without_distant - without_near
        distant = value - without_distant
        if not rows.clustered:
            return near.rows, (value, distant, excess)
        # Light clusters sum their rows, each allowing for the weight that leaves along with it.
        own = each * near.moments[-1] / sums[-1]
        share = np.bincount(rows.unit[near.rows], own)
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
        return units, (value, distant, excess)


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

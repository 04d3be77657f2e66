"""The weight that averaging over all subsamples gives to the row at each rank of distance."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cate_engine.arrays import Floats, Integers


def rank_weights(rows: int, size: int, neighbors: int) -> Floats:
    """Weights of the nearest rows, when each subsample of `size` averages its nearest `neighbors`.

    The row ranked i counts if it is drawn and fewer than k of the i - 1 nearer rows are, that is,
    if the k-th nearest of the other rows drawn ranks i or later. That rank r has a probability
    proportional to C(r-1, k-1) C(n-1-r, b-1-k), found by recurrence. With k = 1 the weights are
    C(n-i, b-1) / C(n, b). Ranks whose weights vanish in double precision are left off.
    """
    n, b, k = rows, min(size, rows), neighbors
    if b <= k:
        return np.full(n, 1 / n)
    last = min(n - b + k, int((k + 10 * np.sqrt(k) + 40) * n / (b - 1)))
    r = np.arange(k, last)
    steps = np.log(r / (r - k + 1) * (n - b + k - r) / (n - 1 - r))
    log_chance = np.concatenate([[0.0], np.cumsum(steps)])
    chance = np.concatenate([np.zeros(k - 1), np.exp(log_chance - log_chance.max())])
    weights = np.cumsum(chance[::-1])[::-1]
    return weights / weights.sum()


def effective_rows(scales: Sequence[tuple[float, "RankWeights"]], rows: int) -> float:
    """1 / sum of squared weights, for a sum of multiples of rank weights, the widest first."""
    total = np.zeros(len(scales[0][1].cumulative(rows)) - 1)
    for factor, weights in scales:
        each = np.diff(weights.cumulative(rows))[: len(total)]
        total[: len(each)] += factor * each
    return float(1 / (total @ total))


@dataclass(frozen=True, eq=False)
class RankWeights:
    """Cumulative weights for one subsample size, in a sample and in any part of it."""

    size: int
    neighbors: int = 1
    _tables: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    def cumulative(self, rows: int) -> Floats:
        """The total weight of the nearest 0, 1, 2, ... of this many rows."""
        if rows not in self._tables:
            weights = rank_weights(rows, self.size, self.neighbors)
            self._tables[rows] = np.concatenate([[0.0], np.cumsum(weights)])
        return self._tables[rows]

    def reach(self, rows: int, tail: float) -> int:
        """How many of the nearest rows hold all but `tail` of the weight."""
        return min(int(np.searchsorted(self.cumulative(rows), 1 - tail)), rows)

    def stacked(self, sizes: Integers) -> tuple[Floats, Integers]:
        """One line of cumulative weights for each distinct size, and the line of each size."""
        distinct, line = np.unique(sizes, return_inverse=True)
        tables = [self.cumulative(int(rows)) for rows in distinct]
        stack = np.ones((len(tables), max(len(table) for table in tables)))
        for padded, table in zip(stack, tables, strict=True):
            padded[: len(table)] = table
        return stack, line

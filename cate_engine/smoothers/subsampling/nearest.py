"""The rows nearest to a point, in order, and means weighted by that order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cate_engine.arrays import Flags, Floats, Integers
from cate_engine.caching import cached_property
from cate_engine.parallel import checkpoint, run_tasks
from cate_engine.progress import Progress
from cate_engine.smoothers.subsampling.rows import Rows, ratio

_TIE = 1e-10  # standard deviations
_PILOT_HITS = 32
_BLOCK_CELLS = 200_000
_TASK_CELLS = 20_000_000
_MOST_TASKS = 64


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The K nearest rows, in runs of equally distant ones."""

    rows: Integers  # (K,)
    bounds: Integers  # (runs + 1,) from 0 to K
    moments: Floats  # (k + 1, K)

    @cached_property
    def lengths(self) -> Integers:
        return np.diff(self.bounds)

    @property
    def tied(self) -> bool:
        return len(self.bounds) <= len(self.rows)

    def each_row(self, by_run: Floats, axis: int = -1) -> Floats:
        return np.repeat(by_run, self.lengths, axis=axis) if self.tied else by_run

    def shares(self, cumulative: Floats, earlier: int = 0) -> Floats:
        """The weight of one row in each run, were every rank `earlier` by this much."""
        return np.diff(cumulative.take(self.bounds - earlier, mode="clip")) / self.lengths

    def part_sums(self, keep: Flags, stack: Floats, line: Integers) -> tuple[Floats, float]:
        """Weighted sums of the moments, (k + 1, B), with the ranks counted anew in B parts.

        `keep` is (K, B). Also gives the least total weight that any part found in these rows.
        """
        ranks = np.zeros((len(keep) + 1, keep.shape[1]), dtype=np.intp)
        np.cumsum(keep, axis=0, out=ranks[1:])
        ranks = ranks[self.bounds] if self.tied else ranks
        longest = stack.shape[1]
        reached = stack.take(np.minimum(ranks, longest - 1) + line * longest)
        weights = np.diff(reached, axis=0)
        if self.tied:
            weights = self.each_row(weights / np.maximum(np.diff(ranks, axis=0), 1), axis=0) * keep
        return self.moments @ weights, float(reached[-1].min())


@dataclass(frozen=True, eq=False)
class Space:
    """Rows with a distance between them. Two levels of a category differ by 1, or not at all."""

    rows: Rows
    x: Floats  # (d, n) coordinates, rising in the first variable
    scales: Floats  # (d,) what a difference is multiplied by

    def nearest(self, point: Floats, count: int) -> Neighbourhood:
        """At least the `count` nearest rows, and all that tie with the last of them."""
        window, squares, radius = self._candidates(point, count)
        found = np.flatnonzero(squares <= (radius + _TIE) ** 2)
        distances = np.sqrt(squares[found])
        # Along one variable the distances fall and then rise, which a merge sorts in one pass.
        order = np.argsort(distances, kind="stable" if len(point) == 1 else None)
        starts = np.flatnonzero(np.diff(distances[order]) > _TIE) + 1
        rows = window.start + found[order]
        bounds = np.concatenate([[0], starts, [len(rows)]])
        return Neighbourhood(rows, bounds, self.rows.moments.take(rows, axis=1))

    def part_means(
        self,
        point: Floats,
        near: Neighbourhood,
        keep: Callable[[Integers, slice], Flags],
        tables: tuple[Floats, Integers],
        tail: float,
    ) -> Floats:
        """(k, B) estimates from B parts of the sample, looking further until each has its rows.

        `keep(units, parts)` says which of these units are in which of those parts.
        """
        stack, line = tables
        while True:
            units, step = self.rows.unit[near.rows], max(_BLOCK_CELLS // len(near.rows), 8)
            blocks = (slice(start, start + step) for start in range(0, len(line), step))
            found = [near.part_sums(keep(units, parts), stack, line[parts]) for parts in blocks]
            if min(weight for _, weight in found) >= 1 - tail or len(units) == len(self.rows):
                return ratio(np.hstack([sums for sums, _ in found]))
            checkpoint()
            near = self.nearest(point, 3 * len(units) // 2 + 1)

    def _candidates(self, point: Floats, count: int) -> tuple[slice, Floats, float]:
        """A stretch of rows that holds the nearest, their squared distances, and the radius."""
        everyone, stride = slice(0, len(self.rows)), count // _PILOT_HITS
        count, windows = min(count, len(self.rows)), [(everyone, np.inf)]
        if stride >= 4 and len(self.rows) > 8 * count and not self.rows.unordered[0]:
            # Every stride-th row gives a radius that very likely holds enough of them.
            pilot = self._squares(point, slice(None, None, stride))
            guess = np.sqrt(np.partition(pilot, 2 * _PILOT_HITS)[2 * _PILOT_HITS])
            ends = point[0] + np.array([-1, 1]) * (guess + 2 * _TIE) / self.scales[0]
            low = np.searchsorted(self.x[0], ends[0], "left")
            high = np.searchsorted(self.x[0], ends[1], "right")
            windows.insert(0, (slice(low, high), guess))
        for window, limit in windows:
            squares = self._squares(point, window)
            if len(squares) >= count:
                radius = float(np.sqrt(np.partition(squares, count - 1)[count - 1]))
                if radius <= limit:
                    break
        return window, squares, radius

    def _squares(self, point: Floats, which: slice) -> Floats:
        x = self.x[:, which]
        total = np.zeros(x.shape[1])
        for axis, scale in enumerate(self.scales):
            apart = x[axis] != point[axis] if self.rows.unordered[axis] else x[axis] - point[axis]
            total += (apart * scale) ** 2
        return total


def at_each_point(
    work: Callable[[Floats], tuple[Floats, ...]],
    grid: Floats,
    cells_a_point: int,
    n_jobs: int,
    progress: Progress,
    message: str,
) -> list[Floats]:
    """Run `work` on every point, and stack each of its results with the points on axis 1."""
    pieces = int(np.clip(len(grid) * cells_a_point // _TASK_CELLS, 1, min(_MOST_TASKS, len(grid))))
    tasks = [partial(_in_turn, work, points) for points in np.array_split(grid, pieces)]
    found = [one for some in run_tasks(tasks, n_jobs, progress, message) for one in some]
    return [np.stack(results, axis=1) for results in zip(*found, strict=True)]


def _in_turn(
    work: Callable[[Floats], tuple[Floats, ...]], points: Floats
) -> list[tuple[Floats, ...]]:
    results = []
    for point in points:
        checkpoint()
        results.append(work(point))
    return results

"""Putting variables of any kind on one scale, so that distances between rows make sense."""

import numpy as np
from scipy.special import ndtri

from cate_engine.arrays import Floats
from cate_engine.smoothers.sample import Sample
from cate_engine.smoothers.subsampling.nearest import Space
from cate_engine.smoothers.subsampling.rows import Rows, rows_of
from cate_engine.smoothers.support import spread

_LOPSIDED = 2.001  # one tail over the other; whole numbers often give exactly 2

Knots = dict[int, tuple[Floats, Floats]]


def space_of(sample: Sample, grid: Floats, unskew: bool) -> tuple[Space, Floats]:
    """The rows and the points in coordinates where every variable counts equally.

    A skewed variable crowds most rows into a fraction of its standard deviation, so that beside
    other variables it would hardly count there. `unskew` replaces it by the normal scores of its
    ranks.
    """
    space, knots = sample.remember(("space", unskew), lambda: _space(sample, unskew))
    return space, _moved(grid.T, knots).T


def _space(sample: Sample, unskew: bool) -> tuple[Space, Knots]:
    rows, variables = rows_of(sample), sample.variables
    knots = {
        axis: _normal_scores(x)
        for axis, x in enumerate(rows.x)
        if unskew and len(variables) > 1 and not variables[axis].is_grouping and _is_skewed(x)
    }
    x = _moved(rows.x, knots)
    return Space(rows, x, _scales(rows, x)), knots


def _is_skewed(x: Floats) -> bool:
    tails = np.diff(np.quantile(x, [0.05, 0.5, 0.95]))
    return bool(tails.max() > _LOPSIDED * tails.min())


def _normal_scores(x: Floats) -> tuple[Floats, Floats]:
    values, counts = np.unique(x, return_counts=True)
    return values, ndtri((np.cumsum(counts) - counts / 2) / len(x))


def _moved(x: Floats, knots: Knots) -> Floats:
    if not knots:
        return x
    return np.array(
        [np.interp(line, *knots[axis]) if axis in knots else line for axis, line in enumerate(x)]
    )


def _scales(rows: Rows, x: Floats) -> Floats:
    """Two random rows then differ by a mean square of 2, in a number and in a category alike."""

    def scale(line: Floats, unordered: bool) -> float:
        if not unordered:
            return 1 / (spread(line) or 1)
        differing = 1 - np.sum((np.bincount(line.astype(int)) / len(line)) ** 2)
        return float(np.sqrt(2 / (differing or 1)))

    return np.array(list(map(scale, x, rows.unordered)))

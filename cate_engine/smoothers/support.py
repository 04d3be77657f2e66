"""Which points have enough rows nearby, in each arm, to say anything."""

import numpy as np
from scipy.spatial import KDTree

from cate_engine.arrays import Flags, Floats
from cate_engine.data.study import CONTROL, TREATED
from cate_engine.smoothers.sample import Sample

FEWEST_ROWS_AN_ARM = 2
FEWEST_ROWS = 5
MOST_MASKED_VARIABLES = 3


def spread(values: Floats) -> float:
    """The standard deviation, with wild values pulled in so that one of them cannot set it."""
    low, high = np.quantile(values, [0.05, 0.95])
    if high > low:
        values = np.clip(values, low - 3 * (high - low), high + 3 * (high - low))
    return float(np.std(values, ddof=1)) if len(values) > 1 else 0.0


def bulk_spread(values: Floats) -> float:
    """Silverman's scale, min(sd, IQR / 1.349), so that a long tail does not blur the bulk.

    A spike is left out of the quartiles, and the scale is never under a third of the deviation.
    """
    deviation = spread(values)
    for value in np.quantile(values, [0.25, 0.5, 0.75]):
        if 0.25 <= np.mean(values == value) < 1:
            values = values[values != value]
            break
    low, high = np.quantile(values, [0.25, 0.75])
    return float(np.clip((high - low) / 1.349, deviation / 3, deviation))


def is_within_data(sample: Sample, grid: Floats) -> Flags:
    return ((grid >= sample.extent[0]) & (grid <= sample.extent[1])).all(axis=1)


def has_data_nearby(sample: Sample, grid: Floats) -> Flags:
    """Whether a few rows of each arm lie within about one rule-of-thumb bandwidth of each point.

    Past three variables no point has close neighbours, so only the range of the data is checked.
    """
    return sample.remember(("nearby", grid.tobytes()), lambda: _nearby(sample, grid))


def _nearby(sample: Sample, grid: Floats) -> Flags:
    rows, dimension = sample.x.shape
    inside = is_within_data(sample, grid)
    if dimension > MOST_MASKED_VARIABLES:
        return inside
    radius = np.array([_radius(column, rows, dimension) for column in sample.x.T])

    def reach(x: Floats, needed: int) -> Flags:
        tree = KDTree(x / radius, balanced_tree=False, compact_nodes=False, leafsize=64)
        return tree.query(grid / radius, k=[needed])[0][:, 0] <= 1

    enough = inside & reach(sample.x, FEWEST_ROWS)
    if sample.arm is not None:
        for arm in (CONTROL, TREATED):
            enough &= reach(sample.x[sample.arm == arm], FEWEST_ROWS_AN_ARM)
    return enough


def _radius(column: Floats, rows: int, dimension: int) -> float:
    # Whole units leave gaps that no sample size fills.
    gaps = np.diff(np.unique(column[:20_000]))
    step = float(np.median(gaps)) if len(gaps) else 1.0
    return max(1.5 * spread(column) * rows ** (-1 / (4 + dimension)), step)

"""Each feature cut once at its quantiles, for every fold's trees and curves."""

import numpy as np

from cate_engine.arrays import Floats, Integers
from cate_engine.parallel import checkpoint

MOST_BINS = 255
_GLANCE = 50_000  # the rows are in random order


def quantile_bins(matrix: Floats) -> Integers:
    """(p, n) bin numbers. Equal values share a bin, and a feature with few values keeps each."""
    bins = np.empty(matrix.shape, np.uint8)
    for values, out in zip(matrix, bins, strict=True):
        checkpoint()
        ordered = np.sort(values[:_GLANCE])
        edges = np.unique(np.r_[ordered, values.max()])[:-1]
        if len(edges) >= MOST_BINS:
            edges = np.unique(ordered[np.arange(1, MOST_BINS) * len(ordered) // MOST_BINS])
        out[:] = np.searchsorted(edges, values)
    return bins

"""The rows that most move a curve."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from cate_engine.inference.results import BandValues
from cate_engine.smoothers.sample import Sample
from cate_engine.smoothers.support import spread


def most_influential(sample: Sample, band: BandValues, rows: int) -> pd.Series:
    """Each top row's pull on its nearest point, in standard errors, by position in the sample.

    The pull is that of a kernel average at a rule-of-thumb bandwidth, so that one ranking serves
    every smoother. What the rows really do is measured by estimating again without them.
    """
    shown = np.isfinite(band.estimate) & (band.se > 0)
    continuous = sum(not variable.is_grouping for variable in sample.variables)
    scale = [
        1e-3 * np.diff(variable.level_coordinates).min(initial=1)
        if variable.is_grouping
        else spread(column) * len(sample) ** (-1 / (4 + continuous))
        for variable, column in zip(sample.variables, sample.x.T, strict=True)
    ]
    points = band.grid[shown] / scale
    distance, nearest = KDTree(points).query(sample.x / scale)
    weight = sample.weights * np.exp(-(np.minimum(distance, 30) ** 2) / 2)
    mass = np.exp(-cdist(points, points, "sqeuclidean") / 2) @ np.bincount(
        nearest, weight, len(points)
    )
    fitted = sample.mean[0] if band.quantity == "slope" else band.estimate[shown][nearest]
    if sample.scores.shape[1] == 2:
        residual = (sample.scores[:, 0] - fitted * sample.scores[:, 1]) / sample.mean[1]
    else:
        residual = sample.scores[:, 0] - fitted
    pull = weight * residual / np.maximum(mass[nearest], 1e-12) / band.se[shown][nearest]
    top = np.argsort(-np.abs(pull))[:rows]
    return pd.Series(pull[top], index=top)

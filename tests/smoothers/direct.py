"""The local polynomial band computed row by row, as the oracle of the binned computation."""

from itertools import combinations_with_replacement

import numpy as np


def equivalent_kernel(x, point, bandwidth, weights, degree=2, order=2, slope=False):
    u = (x - point) / bandwidth
    square = u**2
    shape = {2: 1, 4: (3 - square) / 2, 6: (15 - 10 * square + square**2) / 8}[order]
    kernel = weights * np.prod(shape * np.exp(-square / 2), axis=1)
    axes = range(x.shape[1])
    terms = [t for power in range(degree + 1) for t in combinations_with_replacement(axes, power)]
    design = np.column_stack([np.prod(u[:, list(term)], axis=1) for term in terms])
    weighted = design.T * kernel
    hat = np.linalg.pinv(weighted @ design, hermitian=True) @ weighted
    return hat[1] / np.ravel(bandwidth)[0] if slope else hat[0]


def left_out_residuals(x, y, bandwidth, weights, cluster, degree=2, order=2):
    fitted = [
        equivalent_kernel(x, x[i], bandwidth, weights * (cluster != cluster[i]), degree, order) @ y
        for i in range(len(x))
    ]
    return y - np.array(fitted)


def direct_band(x, y, grid, bandwidth, weights=None, cluster=None, degree=2, order=2, slope=False):
    """The estimates, the (point, unit) influence values, and the degrees of freedom."""
    weights = np.ones(len(x)) if weights is None else weights
    cluster = np.arange(len(x)) if cluster is None else cluster
    hat = np.array(
        [equivalent_kernel(x, p, bandwidth, weights, degree, order, slope) for p in grid]
    )
    residuals = left_out_residuals(x, y, bandwidth, weights, cluster, degree, order)
    influence = np.array([np.bincount(cluster, row * residuals) for row in hat])
    df = 3 * (influence**2).sum(axis=1) ** 2 / (influence**4).sum(axis=1)
    if influence.shape[1] < len(x):
        shares = np.array([np.bincount(cluster, row**2) for row in hat])
        df = np.minimum(df, np.maximum(shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1), 3))
    return hat @ y, influence, np.minimum(df, influence.shape[1] - 1)

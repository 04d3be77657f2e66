"""The blend of several learners' predictions with the least squared error."""

import numpy as np
from scipy.optimize import nnls

from cate_engine.arrays import Floats

_TIE_BREAK = 1e-6  # shares the weight evenly between learners that predict alike


def stack_weights(predictions: Floats, values: Floats, weights: Floats) -> Floats:
    """Non-negative weights that add up to one, for (learners, n) out-of-fold predictions."""
    errors = predictions - values
    products = (errors * weights) @ errors.T
    best = np.diag(products).min()
    if len(products) == 1 or best <= 0:
        return np.eye(len(products))[np.argmin(np.diag(products))]
    products = products / best
    products += _TIE_BREAK * np.diag(np.diag(products))
    # Minimising w'Pw - 2 sum(w) over w >= 0 gives a multiple of the minimum over the simplex.
    root = np.linalg.cholesky(products)
    solution = nnls(root.T, np.linalg.solve(root, np.ones(len(root))))[0]
    return solution / solution.sum()

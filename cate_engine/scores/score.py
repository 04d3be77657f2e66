"""The score itself, and the inverse-propensity weights in it."""

import numpy as np

from cate_engine.arrays import Floats
from cate_engine.data.study import CONTROL, TREATED, Study


def inverse_propensities(study: Study, propensity: Floats, clip: float) -> Floats:
    """(n, 2): one over the propensity in a row's own arm, else 0. A known one is not clipped."""
    if study.known_propensity is None:
        floor = max(clip, 1e-12)
        propensity = np.clip(propensity, floor, 1 - floor)
    return np.column_stack([study.arm == CONTROL, study.arm == TREATED]) / propensity


def responses_of(study: Study) -> Floats:
    """(n, k): the outcome and, with an instrument, the uptake."""
    return np.column_stack([study.outcome] + ([] if study.uptake is None else [study.uptake]))


def score_values(study: Study, propensity: Floats, means: Floats | None, clip: float) -> Floats:
    """(n, k): m1 + 1{treated} (Y - m1) / e1, less the same for the control arm.

    Without `means` they are zero, which leaves inverse-propensity weighting.
    """
    fitted = 0.0 if means is None else means
    weights = inverse_propensities(study, propensity, clip)[:, None, :]
    by_arm = fitted + weights * (responses_of(study)[:, :, None] - fitted)
    return by_arm[:, :, TREATED] - by_arm[:, :, CONTROL]

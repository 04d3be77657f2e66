from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2

from cate_engine.inference.constancy import Restriction
from cate_engine.inference.sign_flip import FlipLaw


def test_the_moments_are_those_of_all_the_flips():
    roots = np.random.default_rng(0).exponential(size=(10, 3)) - 0.7
    flips = np.sum((np.array(list(product([-1, 1], repeat=10))) @ roots) ** 2, axis=1)
    law = FlipLaw.of(roots.T @ roots, [roots[:4], roots[4:]])
    moments = (flips.mean(), flips.var(), np.mean((flips - flips.mean()) ** 3))
    assert (law.mean, law.variance, law.third_moment) == pytest.approx(moments)


def test_the_law_of_many_equal_units_is_chi_square():
    roots = np.linalg.qr(np.random.default_rng(0).standard_normal((50_000, 4)))[0]
    statistics = np.array([1.0, 9.5, 20.0])
    tails = FlipLaw.of(np.eye(4), [roots]).tail(statistics)
    assert tails == pytest.approx(chi2.sf(statistics, 4), rel=0.01)


def test_conditioning_on_strength_matches_simulation_and_fades():
    def conditioned(strength):
        null = Restriction(np.ones(2), np.eye(4)[:, 1:], np.eye(4)[:, :1], strength)
        return null.conditioned(0.2)

    draws, observed = np.random.default_rng(0).chisquare(3, 400_000), chi2.isf(0.2, 3)
    weights = np.maximum(observed + 4 - draws, 0) ** 0.75
    assert conditioned(4) == pytest.approx(np.average(draws > observed, weights=weights), rel=0.02)
    assert conditioned(10_000) == pytest.approx(0.2, rel=0.002)

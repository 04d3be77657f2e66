import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cate_engine as ce
from cate_engine.inference.ratio import Ratio
from tests.smoothers.direct import direct_band


def encouraged(compliers, effect=lambda x: 1 + x, rows=1500, seed=0):
    rng = np.random.default_rng(seed)
    x, taste, noise = rng.uniform(-2, 2, rows), rng.random(rows), rng.standard_normal(rows)
    z = rng.integers(0, 2, rows)
    d = ((taste < 0.1) | (z * (taste < 0.1 + compliers(x)) > 0)).astype(int)
    table = pd.DataFrame({"x": x, "z": z, "d": d, "y": d * effect(x) - 2 * taste + noise})
    roles = {"outcome": "y", "treatment": "d", "instrument": "z", "covariates": ["x"]}
    return table, ce.fit(table, **roles, learner="parametric")


def test_limits_are_the_ends_of_the_set_that_the_test_accepts():
    rng = np.random.default_rng(0)
    ratio = Ratio.of(rng.normal(1, 1, (2, 50)), rng.normal(0, 0.15, (2, 50, 6)))
    lower, upper = ratio.limits(2.0)
    t = np.linspace(-300, 300, 60_001)[:, None]
    accepted = np.abs(ratio.a - t * ratio.b) <= 2 * ratio.se_of_gap(t)
    bounded = np.isfinite(lower)
    assert 10 < bounded.sum() < 45
    np.testing.assert_array_equal(accepted[:, bounded], ((t >= lower) & (t <= upper))[:, bounded])
    assert (np.abs(ratio.b) <= 2 * np.sqrt(ratio.bb))[~bounded].all()


def test_the_complier_band_matches_a_direct_inversion():
    table, fit = encouraged(lambda x: 0.6)
    band, x = fit.cate("x", ce.LocalPolynomial(0.5)), table[["x"]].to_numpy()
    (a, phi_a, df_a), (b, phi_b, df_b) = (
        direct_band(x, scores.to_numpy(), band.grid, 0.5)
        for scores in (fit.scores, fit.treatment_scores)
    )
    np.testing.assert_allclose(band.estimate, a / b, atol=0.005)
    critical = stats.t.ppf(stats.norm.cdf(band.critical_value), np.minimum(df_a, df_b))
    for limit in (band.lower, band.upper):
        se = np.linalg.norm(phi_a - limit[:, None] * phi_b, axis=1)
        np.testing.assert_allclose(np.abs(a - limit * b) / se, critical, rtol=0.01)
    np.testing.assert_allclose(fit.compliers("x", band.method).estimate, b, atol=0.002)


def test_where_nobody_complies_the_band_is_open_and_says_so():
    band = encouraged(lambda x: 0.8 * (x > 0), rows=4000)[1].cate("x")
    assert (band.lower[0], band.upper[0]) == (-np.inf, np.inf)
    assert band.lower[-1] < 1 + band.grid[-1, 0] < band.upper[-1] < np.inf
    assert any(note.code == "unbounded" and note.serious for note in band.notes)


def test_varying_compliance_is_not_mistaken_for_a_varying_effect():
    def share(x):
        return 0.5 + 0.18 * x

    assert encouraged(share, lambda x: 5.0, rows=6000)[1].cate("x").p_constant > 0.05
    assert encouraged(share, lambda x: 5 + x, rows=6000)[1].cate("x").p_constant < 0.01


def test_the_average_is_the_ratio_of_the_mean_scores():
    _, fit = encouraged(lambda x: 0.6)
    late, a, b = fit.average(), fit.scores, fit.treatment_scores
    assert late.estimate == pytest.approx(a.mean() / b.mean())
    assert late.se == pytest.approx((a - late.estimate * b).sem() / b.mean())
    assert stats.ttest_1samp(a - late.upper * b, 0).pvalue == pytest.approx(0.05)

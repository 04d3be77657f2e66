import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import cate_engine as ce


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "region": rng.choice(["north", "south", "east"], 900),
            "children": rng.integers(0, 4, 900),
            "urban": rng.random(900) < 0.5,
            "income": rng.lognormal(10, 1, 900),
            "village": rng.integers(0, 30, 900),
            "w": rng.uniform(0.5, 3, 900),
        }
    )
    return table.assign(s=table.children + rng.standard_normal(900))


def test_means_and_errors_match_weighted_least_squares(table):
    frame = ce.from_scores(table, score="s", weights="w").cate("region").to_frame()
    dummies = pd.get_dummies(table.region, dtype=float)
    reference = sm.WLS(table.s, dummies, weights=table.w).fit(cov_type="HC3")
    np.testing.assert_allclose(frame.estimate, reference.params[frame.index])
    np.testing.assert_allclose(frame.se, reference.bse[frame.index])


def test_clustered_errors_match_the_literal_jackknife(table):
    frame = ce.from_scores(table, score="s", cluster="village").cate("region").to_frame()
    without = [table[table.village != v].groupby("region").s.mean() for v in range(30)]
    moves = pd.concat(without, axis=1).sub(frame.estimate, axis=0)
    np.testing.assert_allclose(frame.se, np.sqrt((moves**2).sum(axis=1))[frame.index])


def test_independent_groups_get_sidaks_critical_value(table):
    band = ce.from_scores(table, score="s").cate(["children", "urban"])
    assert band.layout == "groups" and len(band.grid) == 8
    assert band.critical_value == pytest.approx(stats.norm.ppf((1 + 0.95 ** (1 / 8)) / 2), abs=0.03)


def test_two_groups_are_constant_as_a_two_sample_test_says(table):
    band = ce.from_scores(table, score="s").cate("urban")
    welch = stats.ttest_ind(table.s[table.urban], table.s[~table.urban], equal_var=False)
    assert band.p_constant == pytest.approx(welch.pvalue, abs=0.015)


def test_quantile_groups(table):
    frame = ce.from_scores(table, score="s").cate("income", ce.Groups(5)).to_frame()
    expected = table.s.groupby(pd.qcut(table.income, 5), observed=True).mean()
    np.testing.assert_allclose(frame.estimate, expected)
    assert frame.index[-1].endswith(f"to {table.income.max():,.0f}")


def test_a_level_seen_once_is_masked_and_named(table):
    rare = table.assign(region=table.region.mask(table.index == 0, "moon"))
    band = ce.from_scores(rare, score="s").cate("region")
    assert band.to_frame().estimate.isna().to_dict() == {
        "east": False,
        "moon": True,
        "north": False,
        "south": False,
    }
    assert any("`moon`" in note.message for note in band.notes)


def test_a_thousand_levels_are_covered_at_once():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"shop": rng.integers(0, 1000, 60_000).astype(str)})
    band = ce.from_scores(table.assign(s=rng.standard_normal(60_000)), score="s").cate("shop")
    assert band.critical_value == pytest.approx(stats.norm.isf(0.025 / 1000), abs=0.04)
    assert (band.pointwise_lower > 0).any() and band.p_zero > 0.05


def test_a_smoother_asked_of_a_category_gives_groups_and_says_so(table):
    band = ce.from_scores(table, score="s").cate("children", ce.LocalPolynomial())
    assert band.method == ce.Groups() and "grouped" in [note.code for note in band.notes]

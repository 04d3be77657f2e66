"""DNN and subsampled k-NN against their definitions, computed the slow way."""

from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cate_engine as ce
from cate_engine.api import scores_of
from cate_engine.progress import silent
from cate_engine.smoothers.sample import sample_of
from cate_engine.smoothers.subsampling.halves import draw_half
from cate_engine.smoothers.subsampling.ranks import rank_weights
from cate_engine.smoothers.subsampling.rows import rows_of


def study(rows, seed=0, tied=False, clusters=8):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, 2)) * [4, 50]
    x = np.round(x / [1, 10]) if tied else x
    cluster = rng.integers(clusters, size=rows)
    y = np.sin(x[:, 0] / 3) + rng.normal(size=rows) + rng.normal(size=clusters)[cluster]
    weights = rng.uniform(0.3, 3, rows)
    return pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": y, "w": weights, "c": cluster})


def estimate(table, by, method, grid, **roles):
    sample = sample_of(scores_of(ce.from_scores(table, score="y", **roles)), by)
    grid = np.array(grid, dtype=float)
    return sample, method.resolve(sample, grid).estimate(sample, grid, silent)


def distances(table, by, point):
    return np.linalg.norm((table[by] - point) / table[by].std(), axis=1).round(11)


def direct(distance, y, w, size, neighbors=1):
    n = len(y)
    by_rank = stats.hypergeom.cdf(neighbors - 1, n - 1, np.arange(n), size - 1) if size > 1 else 1
    order = np.argsort(distance)
    runs = np.unique(distance[order], return_inverse=True)[1]
    kernel = (np.bincount(runs, by_rank * np.ones(n)) / np.bincount(runs))[runs]
    return np.average(y[order], weights=kernel * w[order])


def direct_dnn(distance, y, w, method, d):
    wide = direct(distance, y, w, method.s)
    if not method.two_scale:
        return wide
    on_wide = 1 / (1 - 2 ** (2 / d))
    return on_wide * wide + (1 - on_wide) * direct(distance, y, w, 2 * method.s)


def literal_jackknife(distance, y, w, units, method, d):
    """The estimate, and what leaving out each unit takes from it."""
    value = direct_dnn(distance, y, w, method, d)
    keeps = [units != unit for unit in np.unique(units)]
    without = np.array([direct_dnn(distance[keep], y[keep], w[keep], method, d) for keep in keeps])
    return value, (value - without) * np.sqrt(1 - 1 / len(keeps))


@pytest.mark.parametrize(("size", "neighbors"), [(1, 1), (2, 1), (4, 1), (4, 2), (5, 4), (3, 3)])
def test_rank_weights_average_every_subsample(size, neighbors):
    nearest = [subset[:neighbors] for subset in combinations(range(10), size)]
    expected = np.bincount(np.ravel(nearest)) / np.size(nearest)
    np.testing.assert_allclose(rank_weights(10, size, neighbors), expected, rtol=1e-12)


def test_rank_weights_stay_exact_in_a_large_sample():
    n, s = 1_000_000, 1000
    weights = rank_weights(n, s, 1)
    for rank in (1, 700, 9000):
        assert weights[rank - 1] == pytest.approx(comb(n - rank, s - 1) / comb(n, s), rel=1e-9)
    ranks = np.array([0, 30_000, 40_000, 45_000])
    expected = stats.hypergeom.cdf(199, n - 1, ranks, 4999) * 5000 / n / 200
    np.testing.assert_allclose(rank_weights(n, 5000, 200)[ranks], expected, rtol=1e-6)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("by", "weights"), [(["a"], None), (["a", "b"], "w")])
@pytest.mark.parametrize("method", [ce.DNN(1, False), ce.DNN(9, False), ce.DNN(5)], ids=str)
def test_dnn_jackknife_is_the_literal_one(method, by, weights, tied):
    table = study(60, tied=tied)
    grid = np.array([[0.5, 1.0], [-3.0, 0.0]])[:, : len(by)]
    _, found = estimate(table, by, method, grid, weights=weights)
    y, w = table["y"].to_numpy(), table["w"].to_numpy() if weights else np.ones(60)
    values, roots = zip(
        *(
            literal_jackknife(distances(table, by, point), y, w, np.arange(60), method, len(by))
            for point in grid
        ),
        strict=True,
    )
    roots = np.array(roots)
    np.testing.assert_allclose(found.values[0], values, atol=1e-8)
    np.testing.assert_allclose(found.roots[0] @ found.roots[0].T, roots @ roots.T, atol=1e-8)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("clusters", "tolerance"), [(4, 1e-6), (60, 0.02)])
def test_dnn_leaves_out_whole_clusters(clusters, tolerance, tied):
    table, method = study(300, tied=tied, clusters=clusters), ce.DNN(8, two_scale=False)
    _, found = estimate(table, ["a"], method, [[1.0]], cluster="c", weights="w")
    columns = (table[name].to_numpy() for name in "ywc")
    _, roots = literal_jackknife(distances(table, ["a"], 1.0), *columns, method, 1)
    assert found.columns == "clusters"
    assert np.linalg.norm(found.roots[0, 0] - roots) < tolerance * np.linalg.norm(roots)


def test_dnn_looks_past_a_cluster_that_fills_its_neighbourhood():
    table, method = study(400, clusters=4), ce.DNN(100, two_scale=False)
    table["a"] += 100 * table["c"]
    _, found = estimate(table, ["a"], method, [[100.0]], cluster="c")
    columns = table["y"].to_numpy(), np.ones(400), table["c"].to_numpy()
    _, roots = literal_jackknife(distances(table, ["a"], 100.0), *columns, method, 1)
    assert found.roots[0, 0, 1] == pytest.approx(roots[1], abs=1e-4)


@pytest.mark.parametrize("by", [["a"], ["a", "b"]])
def test_shortcuts_for_many_rows_change_nothing(by):
    table, method = study(6000), ce.DNN(400, two_scale=False)
    point = np.array([2.0, 10.0])[: len(by)]
    _, found = estimate(table, by, method, [point])
    distance, y = distances(table, by, point), table["y"].to_numpy()
    ranked = y[np.argsort(distance)]
    fewer = np.array([comb(5999 - rank, 399) for rank in range(1, 600)]) / comb(5999, 400)
    without = np.array([fewer.astype(float) @ np.delete(ranked, i)[:599] for i in range(6000)])
    value = direct(distance, y, np.ones(6000), 400)
    assert found.values[0, 0] == pytest.approx(value, abs=1e-7)
    variance = np.sum((without - value) ** 2) * 5999 / 6000
    assert np.sum(found.roots**2) == pytest.approx(variance, rel=1e-6)
    assert np.linalg.norm(found.average_roots) == pytest.approx(stats.sem(y))


def test_two_scales_cancel_the_bias_of_a_parabola():
    table = pd.DataFrame({"a": np.linspace(-1, 1, 2001)}).eval("y = a ** 2")
    single, both = (
        estimate(table, ["a"], ce.DNN(30, two), [[0.0]])[1].values[0, 0] for two in (False, True)
    )
    assert abs(both) < single / 20


def test_plug_in_dnn_has_the_posters_normal_intervals():
    fit = ce.from_scores(study(200), score="y")
    poster = fit.cate("a", ce.DNN(two_scale=False, variance="plug-in"), grid=[0.0])
    ours = fit.cate("a", ce.DNN(two_scale=False), grid=[0.0])
    assert poster.method.s == 14
    assert poster.pointwise_upper == pytest.approx(poster.estimate + 1.959964 * poster.se)
    assert ours.se == pytest.approx(poster.se)
    assert ours.pointwise_upper > poster.pointwise_upper


@pytest.mark.parametrize("bootstrap", ["half", "binomial"])
@pytest.mark.parametrize(("cluster", "tied"), [(None, False), ("c", True)])
def test_neighbors_replicates_refit_with_the_full_subsample_count(bootstrap, cluster, tied):
    method = ce.SubsampledNeighbors(0.2, 3, replicates=21, bootstrap=bootstrap, variance="plug-in")
    table = study(150, tied=tied)
    sample, found = estimate(table, ["a"], method, [[0.5]], cluster=cluster, weights="w")
    rows = rows_of(sample)
    distance, w = np.abs(rows.x[0] - 0.5), rows.moments[1]
    y = rows.moments[0] / w + rows.centre
    value = direct(distance, y, w, 30, 3)
    roots = []
    for number in range(21):
        members = draw_half(rows, bootstrap, 0, number).members
        keep = members[rows.unit]
        refit = direct(distance[keep], y[keep], w[keep], min(30, keep.sum()), 3)
        roots.append(2 * members.mean() * (refit - value))
        assert bootstrap == "binomial" or members.mean() == 0.5
    assert found.columns == "replicates"
    assert found.values[0, 0] == pytest.approx(value, abs=1e-7)
    np.testing.assert_allclose(found.roots[0, 0] * np.sqrt(21), roots, atol=1e-3)


@pytest.mark.parametrize("bootstrap", ["half", "binomial"])
def test_neighbors_standard_errors_match_the_noise_of_the_weights(bootstrap):
    table = study(4000).assign(y=np.random.default_rng(1).normal(size=4000))
    method = ce.SubsampledNeighbors(0.05, bootstrap=bootstrap)
    _, found = estimate(table, ["a"], method, np.linspace(-5, 5, 15)[:, None])
    exact = np.linalg.norm(rank_weights(4000, 200, 5))
    assert np.linalg.norm(found.roots[0], axis=1).mean() == pytest.approx(exact, rel=0.08)


@pytest.mark.parametrize("method", [ce.DNN(), ce.SubsampledNeighbors()], ids=str)
def test_the_order_of_a_categorys_levels_means_nothing(method):
    table = study(300).assign(e=np.random.default_rng(2).normal(size=300))
    renamings = [dict(enumerate(names)) for names in ("pqrstuvw", "wrpvsuqt")]
    estimates = [
        ce.from_scores(table.assign(c=table["c"].map(names)), score="y")
        .cate(["a", "b", "e", "c"], method, grid=[[0, 0, 0, names[code]] for code in range(8)])
        .estimate
        for names in renamings
    ]
    np.testing.assert_allclose(*estimates, atol=1e-9)
    assert np.corrcoef(estimates[0], table.groupby("c")["y"].mean())[0, 1] > 0.7


@pytest.mark.parametrize("smoother", [ce.DNN, ce.SubsampledNeighbors])
def test_a_skewed_variable_counts_where_its_rows_are_crowded(smoother):
    table = study(2000).eval("a = exp(a / 3)").eval("y = log(a)")
    fit, point = ce.from_scores(table, score="y"), [[np.exp(-2.5), 0]]
    by_rank, plain = (
        fit.cate(["a", "b"], smoother(unskew=unskew), grid=point).estimate[0]
        for unskew in (True, False)
    )
    assert abs(by_rank + 2.5) < 0.3 < abs(plain + 2.5)

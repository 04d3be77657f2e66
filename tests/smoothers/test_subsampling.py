"""What the forest, subsampled k-NN and DNN all promise."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cate_engine as ce
from cate_engine.api import dials_of, scores_of
from cate_engine.parallel import dask_scheduler
from cate_engine.progress import silent
from cate_engine.smoothers.sample import sample_of
from cate_engine.smoothers.subsampling import growing, nearest

DEFAULTS = [ce.Forest(), ce.SubsampledNeighbors(), ce.DNN()]
METHODS = [*DEFAULTS, ce.Forest(300, 20, 60, bootstrap="binomial")]
NAMES = ["forest", "k-NN", "DNN", "binomial forest"]
POINTS = np.array([[25, -0.5], [27.5, 0], [30, 0.5]])


def study(rows=400, seed=0):
    """Whole years, a rounded second variable and a score with few values: ties everywhere."""
    rng = np.random.default_rng(seed)
    age, b = rng.normal(27, 5, rows).round(), rng.normal(size=rows).round(1)
    y = rng.poisson(np.exp((age - 27) / 10)).astype(float)
    weights, cluster = rng.choice([1.0, 3.0], rows), rng.integers(30, size=rows)
    return pd.DataFrame({"age": age, "b": b, "y": y, "w": weights, "c": cluster})


def band(table, method, grid=POINTS, **more):
    fit = ce.from_scores(table, score="y", weights="w", cluster=more.pop("cluster", None))
    return fit.cate(["age", "b"], method, grid=grid, **more)


@pytest.fixture
def many_tasks(monkeypatch):
    monkeypatch.setattr(growing, "_STEPS_A_CALL", 50_000)
    monkeypatch.setattr(nearest, "_TASK_CELLS", 1)


@pytest.mark.parametrize("cluster", [None, "c"])
@pytest.mark.parametrize("method", METHODS, ids=NAMES)
def test_units_sign_and_row_order_change_nothing_even_with_ties(method, cluster):
    table = study()
    other = table.sample(frac=1, random_state=1).eval(
        "age = age / 7 + 3\nw = w * 11\ny = 5 - y / 3"
    )
    plain = band(table, method, cluster=cluster)
    changed = band(other, method, POINTS / [7, 1] + [3, 0], cluster=cluster)
    np.testing.assert_allclose(3 * (5 - changed.estimate), plain.estimate, atol=1e-9)
    np.testing.assert_allclose(3 * (5 - changed.lower), plain.upper, rtol=1e-5)


@pytest.mark.parametrize("method", METHODS, ids=NAMES)
def test_thread_count_changes_nothing(method, many_tasks):
    one, four = (band(study(), replace(method, n_jobs=jobs)).to_frame() for jobs in (1, 4))
    pd.testing.assert_frame_equal(one, four, check_exact=True)


def test_a_dask_cluster_gives_the_same_replicates(many_tasks):
    distributed = pytest.importorskip("distributed")
    methods = METHODS[1:]
    here = [band(study(), method).to_frame() for method in methods]
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        with dask_scheduler(cluster.scheduler_address):
            there = [band(study(), method).to_frame() for method in methods]
        assert cluster.scheduler.n_tasks >= 20
    pd.testing.assert_frame_equal(pd.concat(here), pd.concat(there), check_exact=True)


def test_cancelling_stops_the_trees(monkeypatch):
    calls, grow = [], growing.grow
    monkeypatch.setattr(growing, "grow", lambda *given: calls.append(grow(*given)))

    def cancel(fraction, message):
        if calls:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        band(study(), ce.Forest(trees=10_000_000), progress=cancel)
    assert len(calls) < 200  # of some 4,000


@pytest.mark.parametrize("method", DEFAULTS, ids=NAMES[:3])
def test_automatic_neighbourhoods_hold_more_rows_but_a_smaller_share_as_rows_grow(method):
    def neighbourhood(rows, by):
        table = study(rows).assign(age=np.random.default_rng(1).normal(size=rows))
        resolved, _ = dials_of(ce.from_scores(table, score="y"), by, method)
        return rows / resolved.s if method.name == "DNN" else 1 / resolved.subsample

    small, large = neighbourhood(3000, "age"), neighbourhood(48_000, "age")
    assert 2 * small < large < 8 * small
    assert neighbourhood(48_000, ["age", "b"]) < large / 2


@pytest.mark.parametrize("method", DEFAULTS, ids=NAMES[:3])
def test_whole_years_are_estimated_at_the_years(method):
    table = study()
    grid = ce.from_scores(table, score="y").cate("age", method).grid[:, 0]
    low, high = table["age"].quantile([0.05, 0.95])
    np.testing.assert_array_equal(grid, np.arange(np.ceil(low), np.floor(high) + 1))


@pytest.mark.parametrize("method", DEFAULTS, ids=NAMES[:3])
def test_many_variables_come_with_a_warning(method):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 7)), columns=list("abcdefy"))
    found = ce.from_scores(table, score="y").cate(list("abcdef"), method, grid=np.zeros((1, 6)))
    assert found.lower[0] < 0 < found.upper[0]
    assert "many-variables" in [note.code for note in found.notes if note.serious]


@pytest.mark.parametrize(
    "method",
    [ce.Forest(subsample=0.005), ce.SubsampledNeighbors(0.005), ce.DNN(300), ce.DNN(400, False)],
    ids=["forest", "k-NN", "two scales", "one scale"],
)
def test_a_setting_that_does_not_suit_names_one_that_does(method):
    with pytest.raises(ce.CateError) as refusal:
        band(study(), method)
    name, value = re.search(r"Use `(\w+)=([\d.]+)`", str(refusal.value)).groups()
    assert np.isfinite(band(study(), replace(method, **{name: float(value)})).se).all()


@pytest.mark.parametrize(
    ("smoother", "name", "value"),
    [
        (ce.Forest, "trees", 0),
        (ce.Forest, "trees", 2.5),
        (ce.Forest, "replicates", 3),
        (ce.Forest, "replicate_trees", True),
        (ce.Forest, "subsample", 120),
        (ce.Forest, "leaf_size", float("inf")),
        (ce.Forest, "bootstrap", "wild"),
        (ce.Forest, "seed", -1),
        (ce.SubsampledNeighbors, "subsample", float("nan")),
        (ce.SubsampledNeighbors, "neighbors", "5"),
        (ce.SubsampledNeighbors, "bootstrap", "linear"),
        (ce.SubsampledNeighbors, "n_jobs", 0),
        (ce.DNN, "s", [3]),
        (ce.DNN, "two_scale", "no"),
        (ce.DNN, "variance", None),
    ],
)
def test_a_bad_setting_is_named(smoother, name, value):
    with pytest.raises(ce.CateError, match=f"`{name}` is"):
        smoother(**{name: value})


def test_replicates_that_would_be_ignored_are_refused():
    with pytest.raises(ce.CateError, match='bootstrap="half"'):
        ce.Forest(replicates=100, bootstrap="linear")


@pytest.mark.parametrize("method", METHODS[1::2], ids=NAMES[1::2])
def test_halves_need_four_clusters(method):
    with pytest.raises(ce.CateError, match="at least 4 clusters, and these data have 3"):
        band(study().eval("c = c % 3"), method, cluster="c")


@pytest.mark.parametrize("smoother", [ce.Forest, ce.SubsampledNeighbors])
def test_memory_is_checked_before_any_work(smoother, monkeypatch):
    monkeypatch.setattr("os.sysconf", lambda name: 2**14, raising=False)  # 0.27 GB
    with pytest.raises(ce.CateError, match=r"GB of memory.*fewer `replicates`"):
        band(study(), smoother(replicates=20_000), grid=None)


@pytest.mark.parametrize("method", DEFAULTS, ids=NAMES[:3])
def test_degrees_of_freedom_count_the_clusters_near_a_point(method):
    table = study(1000).assign(
        b=np.random.default_rng(2).uniform(0, 1, 1000), c=np.arange(1000) % 50
    )
    table["b"] += table["c"] // 5  # five clusters share each stretch
    table["y"] = (-1.0) ** table["c"]  # so even that the residuals alone would suggest about 15
    sample = sample_of(scores_of(ce.from_scores(table, score="y", cluster="c")), ["b"])
    point = np.array([[4.5]])
    assert 3 <= method.resolve(sample, point).estimate(sample, point, silent).df[0] < 7


@pytest.mark.parametrize("method", DEFAULTS, ids=NAMES[:3])
def test_degrees_of_freedom_count_the_heavy_rows_near_a_point(method):
    heavy = np.arange(1000) % 10 == 0
    weights = np.where(heavy, 10.0, 1.0)
    signs = (-1.0) ** np.where(heavy, np.arange(1000) // 10, np.arange(1000))
    table = pd.DataFrame({"b": np.linspace(0, 1, 1000), "w": weights, "y": signs / weights})
    sample = sample_of(scores_of(ce.from_scores(table, score="y", weights="w")), ["b"])
    point = np.array([[0.5]])
    # Every row's weighted residual has the same size, which alone would suggest about 100.
    assert method.resolve(sample, point).estimate(sample, point, silent).df[0] < 15

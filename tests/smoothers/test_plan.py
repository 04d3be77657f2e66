import numpy as np
import pandas as pd
import pytest

import cate_engine as ce
from cate_engine.api import scores_of
from cate_engine.smoothers.sample import sample_of
from cate_engine.smoothers.support import _radius, arms_among_nearest


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.standard_normal((600, 3)), columns=["x", "u", "y"])
    return table.assign(g=["a", "b"] * 300, d=rng.integers(0, 2, 600))


@pytest.fixture(scope="module")
def fit(table):
    return ce.from_scores(table, score="y")


@pytest.mark.parametrize("method", [ce.Series("linear"), ce.LocalPolynomial(1)])
def test_a_category_without_a_curve_does_not_make_the_others_vary(table, method):
    far = table.iloc[:40].assign(g="far", x=lambda t: t.x + 30, y=lambda t: t.y + 50)
    grid = [(x, g) for g in ("a", "b", "far") for x in (-1, 0, 1)]
    beside = ce.from_scores(pd.concat([table, far]), score="y")
    found = beside.cate(["x", "g"], method, grid=grid)
    alone = ce.from_scores(table, score="y").cate(["x", "g"], method, grid=grid[:6])
    assert np.isnan(found.estimate[6:]).all()
    assert alone.p_constant > 0.05
    assert found.p_constant == pytest.approx(alone.p_constant, abs=0.01)


@pytest.mark.parametrize("cluster", [None, "village"])
def test_a_masked_group_does_not_make_the_others_vary(table, cluster):
    table = table.assign(village=np.arange(600) // 10)
    pair = table.iloc[[0, 20]].assign(g="rare", y=[200, 201])
    alone = ce.from_scores(table, score="y", cluster=cluster).cate("g")
    found = ce.from_scores(pd.concat([table, pair]), score="y", cluster=cluster).cate("g")
    assert np.isnan(found.estimate[2]) and alone.p_constant > 0.05
    assert found.p_constant == pytest.approx(alone.p_constant, abs=0.01)


def test_numbered_columns_are_names_in_a_frame_and_in_limits(table):
    fit = ce.from_scores(table.rename(columns={"x": 0, "u": 1}), score="y")
    by_name = fit.cate([1, 0], grid=pd.DataFrame({0: [0.1], 1: [0.6]}))
    by_place = fit.cate([1, 0], grid=np.array([[0.6, 0.1]]))
    assert by_name.grid.tolist() == by_place.grid.tolist() == [[0.6, 0.1]]
    assert fit.cate(0, limits={0: np.array([-1, 1])}).grid[[0, -1], 0].tolist() == [-1, 1]


def test_a_grid_column_is_never_taken_for_another_variable(fit):
    with pytest.raises(ce.CateError, match="Name them"):
        fit.cate(["x", "u"], grid=pd.DataFrame({"u": [0.5], "X": [0.0]}))


def test_the_index_of_one_band_is_a_grid_for_another(fit):
    first = fit.cate(["x", "g"]).to_frame()
    second = fit.cate(["g", "x"], grid=first.index).to_frame()
    pd.testing.assert_frame_equal(second.swaplevel(), first)


@pytest.mark.parametrize("options", [{"method": ce.Groups()}, {"grid": [2.0]}, {}])
def test_a_range_that_is_not_used_gets_a_note(fit, options):
    band = fit.cate("x", limits={"x": (0, 1)}, **options)
    assert ("range-unused" in [note.code for note in band.notes]) == bool(options)


def test_folds_are_spoken_of_only_where_they_are_used(table):
    def curve(folds):
        roles = {"outcome": "y", "treatment": "d", "covariates": "x", "learner": "parametric"}
        fit = ce.fit(table.iloc[:80], **roles, folds=folds, n_jobs=1)
        return fit.cate("x", ce.LocalPolynomial(by_fold=True))

    assert "folds" not in curve(1).method.describe()
    assert "averaged over folds" in curve(2).method.describe()
    with pytest.raises(ce.CateError, match="by_fold=False"):
        curve(20)


def test_groups_of_years_read_as_years(table):
    fit = ce.from_scores(table.assign(year=1990 + np.arange(600) % 20), score="y")
    assert list(fit.cate("year", ce.Groups(2)).to_frame().index) == ["1990 to 1999", "2000 to 2009"]


@pytest.mark.parametrize("variables", [["x"], ["age"], ["x", "age"]])
def test_arms_among_the_nearest_rows_match_a_count_by_hand(variables):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=400), "age": rng.integers(20, 45, 400)})
    table = table.assign(d=rng.random(400) < 0.2, y=rng.normal(size=400))
    fit = ce.fit(table, outcome="y", treatment="d", covariates=variables, learner="parametric")
    sample = sample_of(scores_of(fit), variables)
    grid, rows = sample.x[:20] + 0.01, rng.integers(5, 80, 20)
    unit = [_radius(column, *sample.x.shape) for column in sample.x.T]
    distances = np.linalg.norm((sample.x - grid[:, None]) / unit, axis=2)
    near = distances <= np.sort(distances)[np.arange(20), rows - 1, None] + 1e-12
    expected = [(near & (table.d == arm).to_numpy()).sum(axis=1) for arm in (False, True)]
    np.testing.assert_array_equal(arms_among_nearest(sample, grid, rows), expected)


def test_rows_of_a_third_arm_count_for_neither_of_the_two():
    x = np.arange(300.0)
    table = pd.DataFrame({"x": x, "d": np.array(["a", "b", "c"])[np.arange(300) % 3], "y": x % 7})
    roles = {"outcome": "y", "treatment": "d", "treated": "a", "control": "b"}
    fit = ce.fit(table, **roles, covariates=["x"], learner="parametric")
    sample, grid = sample_of(scores_of(fit), ["x"]), np.array([[149.5], [2.0]])
    found = arms_among_nearest(sample, grid, np.array([30, 1]))
    np.testing.assert_array_equal(found, [[10, 0], [10, 0]])

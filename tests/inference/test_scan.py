import numpy as np
import pandas as pd
import pytest

import cate_engine as ce
from benchmarks.size import SETTINGS, simulate
from cate_engine.inference.scan import scan


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((1500, 8)), columns=list("abcdefgh"))
    return table.assign(s=0.25 * table["c"] ** 2 + 0.07 * table["e"] + rng.standard_normal(1500))


def test_a_u_shape_that_a_line_misses_comes_first(table):
    fit = ce.from_scores(table, score="s")
    found = fit.scan()
    assert not fit.test("c").constant.rejected
    assert found.index[0] == "c"
    assert found["adjusted_p_value"].iloc[0] < 1e-6
    assert found["adjusted_p_value"].is_monotonic_increasing
    assert (found["adjusted_p_value"] >= found["p_value"]).all()


def test_each_p_value_is_that_of_a_cubic_in_the_ranks(table):
    ranks = ce.from_scores(table.assign(e=table["e"].rank()), score="s").test("e", 3)
    found = ce.from_scores(table, score="s").scan("e").loc["e"]
    assert found["p_value"] == pytest.approx(ranks.constant.p_value)
    assert found["adjusted_p_value"] == found["p_value"]


def test_independent_variables_cost_what_holm_and_sidak_say_and_copies_cost_nothing(table):
    # The tolerance is four standard errors of the draws.
    found = ce.from_scores(table, score="s").scan()
    expected = np.maximum.accumulate(1 - (1 - found["p_value"]) ** np.arange(8, 0, -1))
    assert found["adjusted_p_value"].to_numpy() == pytest.approx(expected, abs=0.03)
    copies = pd.DataFrame({f"a{j}": table["a"] * j for j in range(1, 6)}).assign(s=table["s"])
    found = ce.from_scores(copies, score="s").scan()
    assert found["adjusted_p_value"].to_numpy() == pytest.approx(found["p_value"], abs=0.03)


def test_row_order_and_units_change_nothing_and_the_seed_little(table):
    fit = ce.from_scores(table, score="s")
    other = table.sample(frac=1, random_state=1).assign(a=np.exp(table["a"]), s=5 - 9 * table["s"])
    pd.testing.assert_frame_equal(ce.from_scores(other, score="s").scan(), fit.scan())
    moved = (fit.scan(seed=1)["adjusted_p_value"] - fit.scan()["adjusted_p_value"]).abs()
    assert 0 < moved.max() < 0.04


def test_awkward_variables_are_explained(table):
    awkward = table[["a", "s"]].assign(
        same=1.0,
        one_level="x",
        name=[f"row {number}" for number in range(1500)],
        empty=np.nan,
        gappy=table["c"].mask(table.index < 500),
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta(table.index, "D"),
        shop=pd.Categorical(table.index % 100),
        flag=table["b"] > 0,
    )
    found = ce.from_scores(awkward, score="s").scan()
    untested = found[found["p_value"].isna()]
    assert set(untested.index) == set(found.index[-4:]) == {"same", "one_level", "name", "empty"}
    assert untested["note"].str.startswith("Not tested: `").all()
    assert (found.index[0], found["rows"].iloc[0]) == ("gappy", 1000)
    assert "500 rows" in found.loc["gappy", "note"]
    assert found.loc[["day", "shop", "flag"], "df"].tolist() == [3, 60, 1]


@pytest.mark.parametrize("design", ["12 clusters", "15% compliers, uneven"])
def test_family_wise_error(design):
    rng = np.random.default_rng(1)
    smallest = [scan(simulate(SETTINGS[design], rng)).iloc[0] for _ in range(80)]
    assert np.mean([row["adjusted_p_value"] <= 0.05 for row in smallest]) < 0.13
    assert np.mean([row["p_value"] <= 0.05 for row in smallest]) > 0.13


def test_progress_rises_and_can_cancel(table):
    fit, seen = ce.from_scores(table, score="s"), []
    fit.scan(progress=lambda fraction, message: seen.append(fraction))
    assert np.diff(seen).min() > -1e-12
    assert seen[-1] == pytest.approx(1)

    def cancel(fraction, message):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit.scan(progress=cancel)

"""Each awkward study gets a sound answer with a note, or a refusal that names the cause."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import cate_engine as ce
from cate_engine.scores.settings import LEARNERS


def assert_sound(result, widest=0.3):
    average = result.average()
    assert abs(average.estimate - 1) < 3 * average.se < 3 * widest


@pytest.mark.parametrize("learner", ["auto", "parametric", "lasso"])
def test_a_level_seen_once(simulate, fit, notes, learner):
    result = fit(simulate().assign(town=["Ur"] + ["A", "B", "C"] * 133), learner=learner)
    assert_sound(result)
    assert "town = Ur" in notes(result)["rare-levels"].message


def test_a_thousand_levels_are_adjusted_for_and_stay_usable(fit, notes):
    rng = np.random.default_rng(0)
    shop, quality = rng.integers(1000, size=40_000), rng.standard_normal(1000)
    d = rng.random(40_000) < expit(0.7 * quality[shop])
    y = d + quality[shop] + rng.standard_normal(40_000)
    result = fit(pd.DataFrame({"shop": pd.Categorical(shop), "d": d, "y": y}))
    assert y[d].mean() - y[~d].mean() > 1.5
    assert result.average().estimate == pytest.approx(1, abs=0.06)
    assert "1,000 levels" in notes(result)["many-levels"].message
    assert len(result.cate("shop").to_frame()) == 1000


def test_ids_constants_and_duplicates_change_nothing(simulate, fit, notes):
    table = simulate()
    cluttered = table.assign(
        person_id=3 * np.arange(400),
        name=[f"p{row}" for row in range(400)],
        one=1,
        empty=np.nan,
        inches=table["x1"] / 2.54,
    )
    result = fit(cluttered, folds=2)
    assert result.scores.equals(fit(table, folds=2).scores)
    assert "`person_id`" in notes(result)["identifier-covariate"].message
    assert "`empty` is empty" in notes(result)["constant-covariate"].message
    assert "duplicate of `x1`" in notes(result)["duplicate-covariate"].message


def test_more_covariates_than_rows_is_too_many_for_least_squares(simulate, fit):
    with pytest.raises(ce.CateError, match=r"too many.*`lasso`"):
        fit(simulate(60, covariates=80), learner="parametric")


@pytest.mark.parametrize(
    ("make", "role"),
    [
        (lambda t: t["d"].map({0: "no", 1: "yes"}), "treatment"),
        (lambda t: t["d"] * (1 + t["x3"].abs()), "treatment"),
        (lambda t: t["x3"].where(t["d"] == 1), "treatment"),
        (lambda t: t["y"] < -1, "outcome"),
        (lambda t: pd.qcut(t["y"], 4).astype(str), "outcome"),
        (lambda t: np.exp(-t["y"]), "outcome"),
    ],
)
def test_a_restatement_is_refused(simulate, fit, make, role):
    with pytest.raises(ce.CateError, match=f"`echo` restates the {role}"):
        fit(simulate().assign(echo=make))


def test_a_strong_predictor_is_no_restatement(simulate, fit):
    table = simulate()
    table["baseline"] = table["y"] - table["d"] + 0.5 * np.random.default_rng(1).normal(size=400)
    assert not any(note.serious for note in fit(table, learner="parametric").notes)


def test_covariates_that_together_restate_the_outcome(simulate, fit, notes):
    table = simulate().assign(rest=lambda t: t["y"] - 3 * t["x3"])
    assert notes(fit(table, folds=2))["outcome-foretold"].serious


@pytest.mark.parametrize("learner", [name for name in LEARNERS if name != "forest"])
def test_an_arm_smaller_than_the_number_of_folds(simulate, fit, notes, learner):
    table = simulate(60, covariates=2).assign(d=np.arange(60) < 5)
    result = fit(table, learner=learner, folds=6, covariates=["x1"])
    assert notes(result)["small-arm"].serious and np.isfinite(result.scores).all()


@pytest.mark.parametrize("learner", ["auto", "parametric", "lasso"])
def test_propensities_at_zero_and_one(simulate, fit, notes, learner):
    table = simulate().assign(d=lambda t: t["x1"] + t["x2"] > 0)
    result = fit(table, learner=learner)
    assert notes(result)["poor-overlap"].serious and np.isfinite(result.scores).all()


def test_a_group_with_nobody_treated(simulate, fit, notes):
    table = simulate(1000).assign(region=np.arange(1000) % 3)
    table.loc[table["region"] == 0, "d"] = 0
    assert notes(fit(table.astype({"region": "category"})))["poor-overlap"].serious


@pytest.mark.parametrize("learner", ["auto", "lasso"])
def test_long_tails_spikes_wild_values_and_infinities(simulate, fit, notes, learner):
    table = simulate(600, covariates=4)
    table["x3"], table["x4"] = np.exp(3 * table["x3"]), table["x4"].clip(lower=1.5) - 1.5
    table.loc[0, "x1"], table.loc[1, "x2"], table.loc[2:20, "x4"] = 1e12, np.inf, np.nan
    result = fit(table, learner=learner)
    assert_sound(result)
    assert len(result.scores) == 600
    assert {"infinite-covariates", "missing-covariates"} <= set(notes(result))


def test_one_wild_outcome(simulate, fit, notes):
    table = simulate()
    table.loc[17, "y"] = 1e5
    result = fit(table)
    assert notes(result)["influential-rows"].serious
    assert result.diagnostics().influence.rows.index[0] == 17


def test_an_outcome_that_is_nearly_always_zero(simulate, fit, notes):
    result = fit(simulate(1000).assign(y=np.arange(1000) % 125 == 0))
    assert notes(result)["rare-outcome"].serious and abs(result.average().estimate) < 0.03


def test_dates_gaps_and_repeated_index_labels(simulate, fit):
    table = simulate()
    dated = table.assign(x1=pd.Timestamp("2020-01-01") + pd.to_timedelta(100 * table["x1"], "D"))
    dated.index = pd.Index(np.arange(400) % 7)
    result = fit(dated, learner="parametric")
    np.testing.assert_allclose(result.scores, fit(table, learner="parametric").scores, atol=1e-6)
    assert result.scores.index.equals(dated.index)


def test_a_weak_instrument_is_a_warning(simulate, fit, notes):
    table = simulate().assign(z=np.random.default_rng(4).random(400) < 0.5)
    assert notes(fit(table, instrument="z", learner="parametric"))["weak-instrument"].serious


def test_few_clusters(simulate, fit, notes):
    found = notes(fit(simulate().assign(site=np.arange(400) % 3), cluster="site"))
    assert found["few-clusters"].serious and "3 folds" in found["fewer-folds"].message

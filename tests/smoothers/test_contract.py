"""What every second stage promises. A smoother listed in SMOOTHERS inherits all of this."""

import dataclasses
import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cate_engine as ce
from cate_engine.api import dials_of, scores_of
from cate_engine.notes import Note
from cate_engine.smoothers import SMOOTHERS

ROWS = 600
LIMITS = ["lower", "pointwise_lower", "estimate", "pointwise_upper", "upper"]


@pytest.fixture(params=SMOOTHERS)
def method(request):
    return SMOOTHERS[request.param]()


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(7)
    x, z = rng.uniform(-2, 2, (2, ROWS))
    side = rng.choice(["left", "right"], ROWS)
    return pd.DataFrame({"x": x, "z": z, "side": side, "s": 1 + x + rng.standard_normal(ROWS)})


def band_of(table, method, by="x", roles=None, **options):
    return ce.from_scores(table, score="s", **(roles or {})).cate(by, method, **options)


def assert_same(first, second, scale=1.0):
    np.testing.assert_allclose(first.estimate * scale, second.estimate, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(first.se * abs(scale), second.se, rtol=1e-5)
    assert first.critical_value == pytest.approx(second.critical_value, abs=2e-3)


def test_limits_are_nested_around_the_estimate(table, method):
    frame = band_of(table, method).to_frame()
    assert list(frame) == ["estimate", "se", "lower", "upper", "pointwise_lower", "pointwise_upper"]
    assert frame.index.name == "x"
    assert (np.diff(frame[LIMITS].to_numpy(), axis=1) > 0).all()


def test_finds_a_clear_trend(table, method):
    band = band_of(table, method)
    assert band.upper[0] < band.lower[-1]
    assert band.p_zero < 0.01 and band.p_constant < 0.01


def test_finds_nothing_in_noise(table, method):
    band = band_of(table.assign(s=table.s - 1 - table.x), method, level=0.99)
    assert (band.lower < 0).all() and (band.upper > 0).all()
    assert band.p_zero > 0.01 and band.p_constant > 0.01


def test_units_of_the_outcome_and_swapped_arms(table, method):
    plain, other = band_of(table, method), band_of(table.assign(s=-1000 * table.s), method)
    assert_same(plain, other, scale=-1000)
    np.testing.assert_allclose(other.upper, -1000 * plain.lower, rtol=1e-3, atol=1)


def test_shifting_the_scores_shifts_the_band(table, method):
    plain, shifted = band_of(table, method), band_of(table.assign(s=table.s + 50), method)
    np.testing.assert_allclose(shifted.upper, plain.upper + 50, atol=1e-3)
    assert shifted.p_constant == pytest.approx(plain.p_constant, abs=1e-3)


def test_units_of_the_variable(table, method):
    assert_same(band_of(table, method), band_of(table.assign(x=1e4 + 365 * table.x), method))


def test_row_order(table, method):
    assert_same(band_of(table, method), band_of(table.sample(frac=1, random_state=1), method))


def test_the_resolved_method_repeats_the_band_and_survives_json(table, method):
    band = band_of(table, method)
    settings = json.loads(json.dumps(dataclasses.asdict(band.method)))
    again = band_of(table, type(method)(**settings))
    assert_same(band, again)
    assert again.method == band.method
    assert (band.smoothing, again.smoothing) == ("automatic", "chosen by hand")


def test_one_sided_bands_are_open_and_tighter(table, method):
    fit = ce.from_scores(table, score="s")
    both, lower, upper = (fit.cate("x", method, side=s) for s in ("both", "lower", "upper"))
    assert np.isposinf(lower.upper).all() and np.isneginf(upper.pointwise_lower).all()
    assert (lower.lower > both.lower).all() and (upper.upper < both.upper).all()


def test_a_higher_level_is_wider(table, method):
    fit = ce.from_scores(table, score="s")
    narrow, wide = (fit.cate("x", method, level=level) for level in (0.8, 0.99))
    assert (wide.lower < narrow.lower).all()


def test_the_p_value_is_the_level_at_which_the_band_leaves_zero(table, method):
    fit = ce.from_scores(table.assign(s=table.s - 0.9 - table.x), score="s")
    p = fit.cate("x", method).p_zero

    def leaves_zero(level):
        band = fit.cate("x", method, level=level)
        return ((band.lower > 0) | (band.upper < 0)).any()

    assert leaves_zero(1 - min(1.1 * p + 0.006, 0.9999))
    assert not leaves_zero(1 - 0.9 * p)


def test_copies_within_a_cluster_add_no_information(table, method):
    copies = pd.concat([table.assign(unit=table.index)] * 4, ignore_index=True)
    fixed = band_of(table, method).method
    honest = band_of(copies, method, roles={"cluster": "unit"})
    assert np.mean(honest.se) == pytest.approx(np.mean(band_of(table, fixed).se), rel=0.3)


def test_weights_choose_the_population(table, method):
    right = table.side == "right"
    weighted = table.assign(s=table.s + 10 * right, w=np.where(right, 4.0, 1.0))
    gap = (
        band_of(weighted, method, roles={"weights": "w"}).estimate - band_of(table, method).estimate
    )
    assert np.mean(gap) == pytest.approx(8, abs=0.6)


def test_the_scale_of_the_weights_is_irrelevant(table, method):
    w = np.random.default_rng(1).uniform(0.5, 2, ROWS)
    bands = [band_of(table.assign(w=w * k), method, roles={"weights": "w"}) for k in (1, 1024)]
    assert_same(*bands)


def test_full_compliance_gives_the_ordinary_effect(table, method):
    d = np.random.default_rng(2).integers(0, 2, ROWS)
    study = table.assign(d=d, offer=d, y=d * table.x + table.s - table.x)
    roles = {"outcome": "y", "treatment": "d", "covariates": ["x"], "learner": "parametric"}
    plain = ce.fit(study, **roles, folds=1).cate("x", method)
    compliers = ce.fit(study, **roles, folds=1, instrument="offer").cate("x", plain.method)
    np.testing.assert_allclose(compliers.estimate, plain.estimate, atol=1e-5)
    np.testing.assert_allclose(compliers.upper, plain.upper, atol=0.01)


def test_two_variables(table, method):
    frame = band_of(table, method, ["x", "z"]).to_frame()
    assert frame.index.names == ["x", "z"]
    by_x = frame.estimate.groupby(level="x", sort=False).mean()
    assert by_x.iloc[-1] - by_x.iloc[0] > 2


def test_one_band_over_the_curves_of_a_category(table, method):
    data = table.assign(s=table.s + 5 * (table.side == "right"))
    split = band_of(data, method, ["x", "side"])
    means = split.to_frame().estimate.groupby(level="side").mean()
    assert means["right"] - means["left"] == pytest.approx(5, abs=0.4)
    alone = band_of(data[data.side == "left"], split.method)
    assert split.critical_value > alone.critical_value


def test_every_slider_position_at_the_ends_works(table, method):
    fit = ce.from_scores(table, score="s")
    resolved, (dial,) = dials_of(fit, "x", method)
    assert list(dial.positions) == sorted(set(dial.positions))
    assert resolved.turned([dial.automatic]) == resolved
    ends = [resolved.turned([position]) for position in (dial.positions[0], dial.positions[-1])]
    rough, smooth = (fit.cate("x", one) for one in sorted(ends, key=lambda m: m.smoothness()))
    assert np.nanmean(rough.se) > np.nanmean(smooth.se)


def test_a_stretch_with_nobody_in_one_arm_is_masked(method):
    rng = np.random.default_rng(3)
    x = rng.uniform(0, 10, 2000)
    d = rng.integers(0, 2, len(x)) * (x < 6)
    study = pd.DataFrame({"x": x, "d": d, "y": d + rng.standard_normal(len(x))})
    fit = ce.fit(study, outcome="y", treatment="d", covariates=["x"], learner="parametric")
    band = fit.cate("x", method)
    assert band.to_frame().iloc[-1].isna().all() and band.to_frame().iloc[0].notna().all()
    assert "masked" in [note.code for note in band.notes]


def test_a_scarce_arm_widens_the_band_even_where_it_fits_well(method):
    rng = np.random.default_rng(5)
    x = rng.uniform(0, 10, ROWS)
    study = pd.DataFrame({"x": x, "d": np.arange(ROWS) % 2, "y": rng.standard_normal(ROWS)})
    even = scores_of(ce.fit(study, outcome="y", treatment="d", covariates=["x"], folds=1))
    # The same scores, with nothing in them to show that one row in twenty is treated.
    scarce = replace(even, study=replace(even.study, arm=(np.arange(ROWS) % 20 == 0).astype(int)))
    plain, widened = (ce.Fit(scores, {}).cate("x", method) for scores in (even, scarce))
    ratio = (widened.upper - widened.estimate) / (plain.upper - plain.estimate)
    assert np.nanmedian(ratio) > 1.15


@pytest.mark.parametrize("limits", [None, {"x": (1, 6)}])
def test_extrapolated_scores_do_not_make_a_flat_curve_vary(method, limits):
    rng = np.random.default_rng(4)
    x = rng.uniform(0, 10, 2000)
    d = rng.integers(0, 2, len(x)) * (x < 7)
    study = pd.DataFrame({"x": x, "d": d, "y": d + rng.standard_normal(len(x))})
    fit = ce.fit(study, outcome="y", treatment="d", covariates=["x"], propensity=0.5, folds=2)
    scores = replace(scores_of(fit), notes=(Note("poor-overlap", ""),) if limits else ())

    def p_constant(trend):
        values = scores.values + (trend * x + 2 * np.maximum(x - 7.5, 0) ** 3)[:, None]
        return (
            ce.Fit(replace(scores, values=values), {}).cate("x", method, limits=limits).p_constant
        )

    assert p_constant(0) > 0.05 and p_constant(0.5) < 0.01


def test_results_are_immutable_and_can_be_sent_to_another_process(table, method):
    band = band_of(table, method)
    with pytest.raises(ValueError, match="read-only"):
        band.estimate[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        band.method.seed = 1
    assert_same(band, pickle.loads(pickle.dumps(band)))


def test_raising_from_progress_cancels(table, method):
    def cancel(fraction, message):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        band_of(table, method, progress=cancel)
    with pytest.raises(KeyboardInterrupt):
        dials_of(ce.from_scores(table, score="s"), "x", method, progress=cancel)

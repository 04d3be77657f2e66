"""From a new bandwidth to a new band, beside DoubleML; and every other step at a million rows."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median

import doubleml
import numpy as np
import pandas as pd
from sklearn.preprocessing import SplineTransformer

import cate_engine as ce
from benchmarks.designs import draw
from benchmarks.simulation import header, row
from cate_engine.api import dials_of


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def slider_move(fit: ce.Fit, by: list[str], widths: list[list[float]]) -> float:
    method = ce.LocalPolynomial()
    return median(seconds(partial(fit.cate, by, method.turned(width))) for width in widths)


def around_automatic(fit: ce.Fit, by: list[str]) -> list[list[float]]:
    automatic = np.array([dial.automatic for dial in dials_of(fit, by)[1]])
    return [list(automatic * multiple) for multiple in np.geomspace(0.7, 1.4, 5)]


def peer_move(x: pd.Series, scores: pd.Series) -> float:
    """What DoubleMLIRM.cate and a joint confint do; building the new basis is not counted."""
    spline = SplineTransformer(4, 2, knots="quantile").fit(x.to_numpy()[:, None])
    basis = pd.DataFrame(spline.transform(x.to_numpy()[:, None]))
    grid = pd.DataFrame(spline.transform(np.linspace(-1.6, 1.6, 201)[:, None]))

    def once() -> None:
        doubleml.DoubleMLBLP(scores.to_numpy(), basis).fit().confint(grid, joint=True)

    return median(seconds(once) for _ in range(3))


def main() -> None:
    rng = np.random.default_rng(0)
    fixed = [[width] for width in np.geomspace(0.06, 0.3, 21)]
    header("Rows", "First band", "Bandwidths 0.06 to 0.3", "Near the automatic one", "DoubleML")
    for rows in (100_000, 1_000_000):
        study = draw("bent", rows, rng, covariates=20)
        table = study.table[study.covariates].assign(s=study.true_scores)
        fit = ce.from_scores(table, score="s")
        first = seconds(partial(fit.cate, "x1"))
        moves = [slider_move(fit, ["x1"], w) for w in (fixed, around_automatic(fit, ["x1"]))]
        times = (first, *moves, peer_move(table.x1, table.s))
        row(f"{rows:,}", *(f"{1000 * value:,.0f} ms" for value in times))

    print()
    header("At 1,000,000 rows", "First time", "Slider move")
    villages = {
        f"Curve, {number:,} clusters": ce.from_scores(
            table[["x1", "s"]].assign(g=rng.integers(0, number, rows)), score="s", cluster="g"
        )
        for number in (100, 100_000)
    }
    surfaces = [("Heatmap", fit, ["x1", "x2"]), ("Three variables", fit, ["x1", "x2", "x3"])]
    for name, one, by in [*surfaces, *((name, one, ["x1"]) for name, one in villages.items())]:
        first = seconds(partial(one.cate, by))
        row(name, f"{first:.2f} s", f"{slider_move(one, by, around_automatic(one, by)):.2f} s")
    study_fit = ce.fit(
        study.table, outcome="y", treatment="d", covariates=study.covariates, learner="parametric"
    )
    others: dict[str, Callable[[], object]] = {
        "Search-adjusted band": partial(fit.cate, "x1", ce.LocalPolynomial(search=(0.02, 0.3))),
        "Groups": partial(fit.cate, "x1", ce.Groups(10)),
        "Series": partial(fit.cate, "x1", ce.Series()),
        "Wald tests, 20 covariates": partial(fit.test, study.covariates),
        "Scan, 20 covariates": fit.scan,
        "Diagnostics": study_fit.diagnostics,
    }
    for name, work in others.items():
        row(name, f"{seconds(work):.2f} s", "")


if __name__ == "__main__":
    main()

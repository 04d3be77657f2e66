"""Our default band beside DoubleML's, on the draws of benchmarks.calibration.

DoubleML gets two settings. "Untuned" is LightGBM as it comes and a five-term quadratic spline.
"Fair" is regularised LightGBM, or cross-validated lasso on the linear designs, and a cubic spline
whose size is chosen by cross-validation.
"""

import warnings
from functools import partial
from typing import Any

import doubleml
import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from sklearn.preprocessing import SplineTransformer

from benchmarks.calibration import learned_fit
from benchmarks.designs import DESIGNS, Draw, draw
from benchmarks.simulation import covers, header, options, rate, replicate, row, width
from cate_engine.arrays import Floats

_QUIET: dict[str, Any] = {"verbose": -1, "n_jobs": 1}
_REGULARISED: dict[str, Any] = {
    "n_estimators": 80,
    "learning_rate": 0.08,
    "num_leaves": 6,
    "max_bin": 63,
}


def _learners(design: str, fair: bool) -> tuple[Any, Any]:
    if not fair:
        return LGBMRegressor(**_QUIET), LGBMClassifier(**_QUIET)
    if design.startswith("linear"):
        penalties = np.geomspace(0.01, 1, 5)
        logit = LogisticRegressionCV(
            Cs=penalties, cv=3, l1_ratios=(1,), solver="liblinear", scoring="neg_log_loss"
        )
        return LassoCV(cv=3, alphas=20), logit
    gentler: dict[str, Any] = _REGULARISED | {"learning_rate": 0.04, "num_leaves": 4}
    return LGBMRegressor(**_QUIET, **_REGULARISED), LGBMClassifier(**_QUIET, **gentler)


def _spline(x: Floats, knots: int, degree: int) -> SplineTransformer:
    return SplineTransformer(knots, degree, knots="quantile").fit(x)


def _cross_validated_spline(x: Floats, scores: Floats) -> SplineTransformer:
    """The least leave-one-out error on the rows between the 5th and the 95th percentile."""
    inside = (x[:, 0] >= np.quantile(x, 0.05)) & (x[:, 0] <= np.quantile(x, 0.95))

    def error(spline: SplineTransformer) -> float:
        q = np.linalg.qr(spline.transform(x))[0]
        residuals = (scores - q @ (q.T @ scores))[inside] / (1 - (q[inside] ** 2).sum(axis=1))
        return float(residuals @ residuals)

    return min((_spline(x, knots, 3) for knots in range(2, 15)), key=error)


def peer_band(
    study: Draw, design: str, grid: Floats, fair: bool, seed: int
) -> tuple[Floats, Floats]:
    np.random.seed(seed)  # noqa: NPY002 - DoubleML draws from the global generator
    data = doubleml.DoubleMLData(study.table, "y", "d", study.covariates)
    model = doubleml.DoubleMLIRM(data, *_learners(design, fair), n_folds=5).fit()
    x = study.table[["x1"]].to_numpy()
    scores = model.psi_elements["psi_b"].ravel()
    spline = _cross_validated_spline(x, scores) if fair else _spline(x, 4, 2)
    projection = model.cate(pd.DataFrame(spline.transform(x)))
    limits = projection.confint(pd.DataFrame(spline.transform(grid)), joint=True, n_rep_boot=1000)
    return limits.iloc[:, 0].to_numpy(), limits.iloc[:, -1].to_numpy()


def compare(design: str, rows: int, rng: np.random.Generator) -> list[tuple[bool, float]]:
    study = draw(design, rows, rng)
    ours = learned_fit(study).cate("x1", grid=study.grid)
    truth = study.truth(ours.grid[:, 0])
    found = [(covers(ours, truth), width(ours))]
    with warnings.catch_warnings(action="ignore"):
        for fair in (False, True):
            lower, upper = peer_band(study, design, ours.grid, fair, int(rng.integers(2**31)))
            found.append(
                (bool(((lower <= truth) & (truth <= upper)).all()), float(np.mean(upper - lower)))
            )
    return found


def main() -> None:
    parser = options(__doc__, 100)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=DESIGNS)
    args = parser.parse_args()
    header("Design", "Rows", "cate-engine", "DoubleML, untuned", "DoubleML, fair")
    for design in args.designs:
        rows = 500 if design.startswith("linear") else 2000
        one = partial(compare, design, rows)
        found = np.array(replicate(one, f"{design} {rows}", args.replications, args.jobs))
        row(
            design,
            f"{rows:,}",
            *(f"{rate(f[:, 0])} / {f[:, 1].mean():.2f}" for f in found.swapaxes(0, 1)),
        )
    print(f"\nCoverage / width; {args.replications} replications; DoubleML {doubleml.__version__}.")


if __name__ == "__main__":
    main()

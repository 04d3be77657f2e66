"""The "fan" preset on the designs of Fan, Hsu, Lieli and Zhang, beside their tables.

The same second stage on the true nuisances' scores shows what is due to the first stage.
"""

from dataclasses import replace
from functools import partial

import numpy as np

import cate_engine as ce
from benchmarks.fan_designs import GRID, draw_fan
from benchmarks.simulation import covers, header, options, rate, replicate, row
from cate_engine.api import scores_of

# Coverage of the cross-fitted 95% band, then the SD and mean standard error at zero, for p = 100.
PUBLISHED = {
    (1, 500): "0.947 / 0.201 / 0.182",
    (1, 1000): "0.948 / 0.146 / 0.125",
    (2, 500): "0.942",
    (2, 1000): "0.940",
}
# Their standard errors and critical values are those of this bandwidth, at either sample size.
IMPLIED_BANDWIDTH = 0.24
RECIPES = (
    "cross-fitted",
    "full sample",
    "true nuisances",
    f"cross-fitted, h = {IMPLIED_BANDWIDTH}",
)
_ZERO = len(GRID) // 2


def one(
    design: int, rows: int, preset_only: bool, rng: np.random.Generator
) -> list[tuple[bool, float, float]]:
    """Whether the band covers, the estimate at zero and its standard error, for each recipe."""
    sample, preset = draw_fan(design, rows, rng), ce.PRESETS["fan"]
    fit = partial(
        ce.fit, sample.table, outcome="y", treatment="d", covariates=sample.covariates, n_jobs=1
    )
    crossed, method = fit(**preset.fit_options), preset.cate_options["method"]
    bands = [crossed.cate("x1", grid=GRID, **preset.cate_options)]
    if not preset_only:
        oracle = ce.Fit(replace(scores_of(crossed), values=sample.true_scores[:, None]), {})
        bands += [
            fit(learner=preset.learner, folds=1).cate("x1", method, grid=GRID),
            oracle.cate("x1", grid=GRID, **preset.cate_options),
            crossed.cate("x1", replace(method, bandwidth=IMPLIED_BANDWIDTH), grid=GRID),
        ]
    truth = sample.truth(GRID)
    return [(covers(band, truth), band.estimate[_ZERO], band.se[_ZERO]) for band in bands]


def asymptotic_sd(rows: int) -> float:
    """The SD at zero in design 1 under the paper's bandwidth: sqrt(var R(K) / (n h f(0)))."""
    # Three other unit slopes, plus the mean of 1 + exp(-index) for an index of variance 3/4.
    variance = 3 + 1 + np.exp(0.75 / 2)
    bandwidth = 1.06 * rows ** (-2 / 7)
    return float(np.sqrt(variance / (2 * np.sqrt(np.pi)) / (rows * bandwidth / np.sqrt(2 * np.pi))))


def main() -> None:
    parser = options(__doc__, 1000)
    parser.add_argument("--designs", type=int, nargs="+", default=[1, 2], choices=[1, 2])
    parser.add_argument("--rows", type=int, nargs="+", default=[500, 1000], choices=[500, 1000])
    parser.add_argument("--preset-only", action="store_true")
    chosen = parser.parse_args()
    header("Design", "Rows", "Scores", "Coverage", "SD at 0", "Mean SE at 0", "Published")
    for (design, rows), published in PUBLISHED.items():
        if design not in chosen.designs or rows not in chosen.rows:
            continue
        cell = f"fan {design} {rows}"
        runs = np.array(
            replicate(
                partial(one, design, rows, chosen.preset_only),
                cell,
                chosen.replications,
                chosen.jobs,
            )
        )
        for place, name in enumerate(RECIPES[: runs.shape[1]]):
            covered, estimates, errors = runs[:, place].T
            spread, error = f"{estimates.std(ddof=1):.3f}", f"{errors.mean():.3f}"
            row(design, rows, name, rate(covered), spread, error, published * (place == 0))
        if design == 1:
            row(design, rows, "asymptotic formula", "", f"{asymptotic_sd(rows):.3f}", "", "")


if __name__ == "__main__":
    main()

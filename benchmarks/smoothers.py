"""Coverage and width of the 95% uniform band of the series, the forest, k-NN and DNN.

Every smoother sees the same draws. Scores come from the true nuisances, except in the "learned"
designs, which take them from learner="auto". Each cell gives coverage with its Monte Carlo error,
then mean width; for the complier band, the width is the mean of each draw's median.

    python -m benchmarks.smoothers [--designs sine bump] [--rows 500] [--smoothers forest-half]
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

import cate_engine as ce
from benchmarks.calibration import learned_fit
from benchmarks.designs import DESIGNS, draw
from benchmarks.simulation import covers, header, options, rate, replicate, row
from cate_engine.api import scores_of
from cate_engine.arrays import Floats
from cate_engine.smoothers.contract import Smoother

DEFAULTS: dict[str, Smoother] = {
    "series": ce.Series(),
    "forest": ce.Forest(n_jobs=1),
    "k-NN": ce.SubsampledNeighbors(n_jobs=1),
    "DNN": ce.DNN(n_jobs=1),
}
SMOOTHERS = DEFAULTS | {
    "default": ce.LocalPolynomial(),
    "forest-half": ce.Forest(bootstrap="half", n_jobs=1),
    "forest-binomial": ce.Forest(bootstrap="binomial", n_jobs=1),
    "k-NN-binomial": ce.SubsampledNeighbors(bootstrap="binomial", n_jobs=1),
    "DNN-single": ce.DNN(two_scale=False, n_jobs=1),
}


@dataclass(frozen=True)
class Case:
    fit: ce.Fit
    by: list[str]
    truth: Callable[[Floats], Floats]  # of (G, d) points
    grid: Floats | None = None


def one_variable(design: str, rows: int, rng: np.random.Generator) -> Case:
    study = draw(design, rows, rng)
    fit = ce.from_scores(study.table[["x1"]].assign(s=study.true_scores), score="s")
    return Case(fit, ["x1"], lambda grid: study.truth(grid[:, 0]), study.grid)


def learned(design: str, rows: int, rng: np.random.Generator) -> Case:
    study = draw(design, rows, rng)
    return Case(learned_fit(study), ["x1"], lambda grid: study.truth(grid[:, 0]), study.grid)


def two_variables(design: str, rows: int, rng: np.random.Generator) -> Case:
    """The design's effect over x1, plus a slope in x2."""
    study = draw(design, rows, rng)
    table = study.table[["x1", "x2"]].assign(s=study.true_scores + 0.5 * study.table["x2"])
    fit = ce.from_scores(table, score="s")
    return Case(fit, ["x1", "x2"], lambda grid: study.truth(grid[:, 0]) + 0.5 * grid[:, 1])


def clustered(clusters: int, shared: float, rows: int, rng: np.random.Generator) -> Case:
    """Clusters share a shock to the score, and this share of the variance of x1."""
    study = draw("rare", rows, rng)
    cluster, own = np.arange(rows) % clusters, study.table["x1"].to_numpy()
    x = np.sqrt(shared) * rng.standard_normal(clusters)[cluster] + np.sqrt(1 - shared) * own
    noise = study.true_scores - study.truth(own) + 2 * rng.standard_normal(clusters)[cluster]
    table = study.table[[]].assign(x1=x, s=study.truth(x) + noise, cluster=cluster)
    fit = ce.from_scores(table, score="s", cluster="cluster")
    return Case(fit, ["x1"], lambda grid: study.truth(grid[:, 0]))


def weighted(rows: int, rng: np.random.Generator) -> Case:
    """Half of the population has an effect larger by 2, and is sampled three times as often."""
    study = draw("sine", rows, rng)
    oversampled = rng.random(rows) < 0.75
    scores = study.true_scores + np.where(oversampled, 1, -1)
    table = study.table[["x1"]].assign(s=scores, w=np.where(oversampled, 1.0, 3.0))
    fit = ce.from_scores(table, score="s", weights="w")
    return Case(fit, ["x1"], lambda grid: study.truth(grid[:, 0]))


def compliers(share: float, rows: int, rng: np.random.Generator) -> Case:
    """A randomised offer, with a tenth of always-takers whose outcomes are higher anyway."""
    study = draw("sine", rows, rng)
    x, kind = study.table["x1"].to_numpy(), rng.random(rows)
    complying = 2 * share * expit(0.3 * x)
    offered, always = rng.random(rows) < 0.5, kind > 0.9
    taken = always | (offered & (kind < complying))
    outcome = taken * study.truth(x) + always + rng.standard_normal(rows)
    means = np.column_stack([0.1 * (study.truth(x) + 1), np.full(rows, 0.1)])
    lift = np.column_stack([complying * study.truth(x), complying])
    residuals = np.column_stack([outcome, taken]) - means - offered[:, None] * lift
    values = lift + np.where(offered, 2, -2)[:, None] * residuals
    scores = scores_of(ce.from_scores(study.table[["x1"]].assign(s=values[:, 0]), score="s"))
    fit = ce.Fit(replace(scores, values=values), {})
    return Case(fit, ["x1"], lambda grid: study.truth(grid[:, 0]))


CASES: dict[str, Callable[[int, np.random.Generator], Case]] = {
    **{design: partial(one_variable, design) for design in DESIGNS},
    **{f"{design}-learned": partial(learned, design) for design in ("rare", "bent")},
    **{f"{design}-2d": partial(two_variables, design) for design in ("sine", "bump", "skewed")},
    "50-clusters": partial(clustered, 50, 0.5),
    "12-clusters": partial(clustered, 12, 0.5),
    "cluster-level-x": partial(clustered, 100, 1.0),
    "weights": weighted,
    "compliers-60": partial(compliers, 0.6),
    "compliers-15": partial(compliers, 0.15),
}


def thinned_grid(case: Case, every: int) -> Floats | None:
    """Every few points of each axis of the default grid, to save time."""
    if case.grid is not None or every == 1:
        return case.grid
    x = scores_of(case.fit).study.covariates[case.by].to_numpy()
    if len(np.unique(x[:, 0])) <= len(x) / 5:
        return None  # whole units: the default grid is already short
    return even_grid(x, (200 if len(case.by) == 1 else 40) // every + 1)


def even_grid(x: Floats, steps: int) -> Floats:
    low, high = np.quantile(x, [0.05, 0.95], axis=0)
    axes = np.linspace(low, high, steps).T
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def run(design: str, rows: int, names: list[str], every: int, rng: np.random.Generator) -> Floats:
    case = CASES[design](rows, rng)
    grid, results = thinned_grid(case, every), []
    for name in names:
        band = case.fit.cate(case.by, SMOOTHERS[name], grid=grid)
        typical = np.nanmedian if design.startswith("compliers") else np.nanmean
        results.append([covers(band, case.truth(band.grid)), typical(band.upper - band.lower)])
    return np.array(results)


def mean_width(widths: Floats) -> str:
    if not np.isfinite(widths).all():
        return f"unbounded in {np.mean(np.isinf(widths)):.0%}"
    return f"{widths.mean():.2f}"


def main() -> None:
    parser = options(__doc__, 1000)
    parser.add_argument("--designs", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--rows", nargs="+", type=int, default=[500, 2000, 10_000])
    parser.add_argument("--smoothers", nargs="+", choices=SMOOTHERS, default=list(DEFAULTS))
    parser.add_argument("--every", type=int, default=1, help="use every n-th point of each axis")
    given = parser.parse_args()
    header("Design", "Rows", *given.smoothers)
    for design in given.designs:
        for rows in given.rows:
            one = partial(run, design, rows, given.smoothers, given.every)
            cell = f"{design.removesuffix('-learned')} {rows}"  # the calibration's own draws
            found = np.array(replicate(one, cell, given.replications, given.jobs))
            cells = [f"{rate(hit)} / {mean_width(wide)}" for hit, wide in found.transpose(1, 2, 0)]
            row(design, f"{rows:,}", *cells)


if __name__ == "__main__":
    main()

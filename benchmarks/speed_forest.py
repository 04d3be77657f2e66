"""Speed of the forest beside EconML's, and of the three subsampling smoothers at a million rows.

    python -m benchmarks.speed_forest [--part forest|million] [--rows 1000000]

The first workload is that of Ritzwoller and Syrgkanis: 2,438 rows, a 20 x 20 grid, subsamples of
5%, leaves of 5, and 20,000 trees plus 200 replicates of 2,000. Our time includes the band.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import cate_engine as ce
from benchmarks.designs import draw
from benchmarks.neighbours import even_grid
from benchmarks.simulation import header, row

PEER_TREES = 2000
OUR_TREES = 20_000 + 200 * 2000


def study(rows: int) -> pd.DataFrame:
    drawn = draw("bump", rows, np.random.default_rng(0))
    return drawn.table[["x1", "x2"]].assign(s=drawn.true_scores)


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock and of CPU."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def beside_econml() -> None:
    from econml.grf import RegressionForest

    table = study(2438)
    x = table[["x1", "x2"]].to_numpy()
    grid = even_grid(x, 20)

    def peer() -> None:
        forest = RegressionForest(
            PEER_TREES, max_samples=0.05, min_samples_leaf=5, inference=False, n_jobs=1
        )
        forest.fit(x, table["s"].to_numpy()).predict(grid)

    def ours(n_jobs: int) -> None:
        forest = ce.Forest(20_000, 200, 2000, 0.05, leaf_size=5, variance="plug-in", n_jobs=n_jobs)
        ce.from_scores(table, score="s").cate(["x1", "x2"], forest, grid=grid)

    header("Forest", "Trees", "Seconds", "CPU seconds", "CPU microseconds a tree", "Times EconML")
    peer_times = min((timed(peer) for _ in range(3)), key=lambda times: times[1])
    for name, trees, (wall, cpu) in (
        ("EconML, one thread (best of 3)", PEER_TREES, peer_times),
        ("Ours, one thread", OUR_TREES, timed(partial(ours, 1))),
        ("Ours, every core", OUR_TREES, timed(partial(ours, -1))),
    ):
        faster = (peer_times[1] / PEER_TREES) / (cpu / trees)
        cells = f"{wall:.2f}", f"{cpu:.2f}", f"{1e6 * cpu / trees:.1f}", f"{faster:.0f}"
        row(name, f"{trees:,}", *cells)


def at_scale(rows: int) -> None:
    table = study(rows)
    header("Smoother", "Rows", "Points", "Seconds", "CPU seconds")
    for method in (ce.Forest(), ce.SubsampledNeighbors(), ce.DNN()):
        for by, points in ((["x1"], "201"), (["x1", "x2"], "41 x 41")):
            fit = ce.from_scores(table, score="s")
            wall, cpu = timed(partial(fit.cate, by, method))
            row(method.name, f"{rows:,}", points, f"{wall:.1f}", f"{cpu:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=("forest", "million"))
    parser.add_argument("--rows", type=int, default=1_000_000)
    given = parser.parse_args()
    wall, cpu = timed(lambda: ce.from_scores(study(200), score="s").cate("x1", ce.Forest()))
    print(f"First forest, which loads or compiles the kernel: {wall:.1f} s, {cpu:.1f} s of CPU\n")
    if given.part != "million":
        beside_econml()
        print()
    if given.part != "forest":
        at_scale(given.rows)


if __name__ == "__main__":
    main()

"""Speed of the forest beside EconML's.

The workload is that of Ritzwoller and Syrgkanis: 2,438 rows, a 20 x 20 grid, subsamples of
5%, leaves of 5, and 20,000 trees plus 200 replicates of 2,000. Our time includes the band.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import cate_engine as ce
from benchmarks.designs import draw
from benchmarks.simulation import header, row
from benchmarks.smoothers import even_grid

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


def main() -> None:
    wall, cpu = timed(lambda: ce.from_scores(study(200), score="s").cate("x1", ce.Forest()))
    print(f"First forest, which loads or compiles the kernel: {wall:.1f} s, {cpu:.1f} s of CPU\n")
    beside_econml()


if __name__ == "__main__":
    main()

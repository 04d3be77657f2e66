"""Coverage and width of the 95% uniform band of `Series()`, on scores from the true nuisances."""

from functools import partial

import numpy as np

import cate_engine as ce
from benchmarks.designs import DESIGNS, draw
from benchmarks.simulation import covers, header, options, rate, replicate, row, width

CELLS = [
    *((design, rows, "plain") for design in DESIGNS for rows in (500, 2000, 10_000)),
    *(("bump", 1000, twist) for twist in ("50 clusters", "15 clusters", "weights")),
    ("sine", 1000, "cluster-level x"),
    *((design, rows, "two variables") for design in ("sine", "bump") for rows in (600, 5000)),
]


def one(
    design: str, rows: int, twist: str, peer: bool, rng: np.random.Generator
) -> list[tuple[bool, float, int]]:
    """Coverage, width and size for the series and, if asked, for the default band."""
    study = draw(design, rows, rng)
    table = study.table[["x1", "x2"]].assign(score=study.true_scores)
    by, roles = ["x1"], {}
    if "cluster" in twist:
        count = 100 if twist == "cluster-level x" else int(twist.split()[0])
        # Clusters are partly sorted along x, so their shocks look like a feature of the curve.
        order = np.argsort(np.argsort(table["x1"] + rng.standard_normal(rows)))
        table["cluster"] = order * count // rows
        if twist == "cluster-level x":
            moved = table.groupby("cluster")["x1"].transform("first")
            table["score"] += study.truth(moved.to_numpy()) - study.truth(table["x1"].to_numpy())
            table["x1"] = moved
        table["score"] += rng.standard_normal(count)[table["cluster"]]
        roles["cluster"] = "cluster"
    elif twist == "weights":
        table["weight"] = rng.lognormal(0.3 * table["x1"], 0.7)
        roles["weights"] = "weight"
    elif twist == "two variables":
        table["score"] += np.sin(table["x2"])
        by.append("x2")
    fit = ce.from_scores(table, score="score", **roles)
    results = []
    for method in (ce.Series(), ce.LocalPolynomial())[: 1 + peer]:
        band = fit.cate(by, method, grid=study.grid)
        truth = study.truth(band.grid[:, 0]) + np.sin(band.grid[:, 1:]).sum(axis=1)
        results.append((covers(band, truth), width(band), getattr(band.method, "size", 0)))
    return results


def main() -> None:
    parser = options(__doc__, 1000)
    parser.add_argument("--only", nargs="*", default=[], help="designs, row counts or twists")
    parser.add_argument("--peer", action="store_true", help="also run the default band")
    chosen = parser.parse_args()
    peer = ["Default band: coverage", "Width"] * chosen.peer
    header("Design", "Rows", "Twist", "Median size", "Coverage", "Width", *peer)
    for cell in CELLS:
        if chosen.only and not set(chosen.only) & set(map(str, cell)):
            continue
        task = partial(one, *cell, chosen.peer)
        results = np.array(replicate(task, f"series {cell}", chosen.replications, chosen.jobs))
        cells = [(rate(own[:, 0]), f"{own[:, 1].mean():.2f}") for own in results.swapaxes(0, 1)]
        row(*cell, f"{np.median(results[:, 0, 2]):g}", *(text for pair in cells for text in pair))


if __name__ == "__main__":
    main()

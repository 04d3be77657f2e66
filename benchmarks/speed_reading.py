"""Time and memory of `read_table` on a large CSV file, beside pandas.

python -m benchmarks.speed_reading [--rows 1000000]
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from cate_engine.data.reading import read_table


def write_files(folder: Path, rows: int) -> None:
    """Twenty columns: fourteen of full-precision floats, three of integers, words and dates."""
    rng = np.random.default_rng(0)
    columns: dict[str, np.ndarray] = {f"x{n}": rng.normal(size=rows) for n in range(14)}
    columns |= {f"k{n}": rng.integers(0, 10 ** (n + 1), rows) for n in range(3)}
    columns["arm"] = rng.choice(["treated", "control"], rows)
    columns["region"] = rng.choice(["north", "south", "east", "west"], rows)
    columns["day"] = np.datetime64("2020-01-01") + rng.integers(0, 1000, rows)
    pyarrow.csv.write_csv(pa.table(columns), folder / "plain.csv")
    european = (folder / "plain.csv").read_bytes().translate(bytes.maketrans(b",.", b";,"))
    (folder / "european.csv").write_bytes(european)


def measure(reader: str, path: Path) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    if reader == "read_table":
        table = read_table(path)
    else:
        separator, decimal = ";," if path.stem == "european" else ",."
        table = pd.read_csv(path, sep=separator, decimal=decimal)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    sizes = (path.stat().st_size, table.memory_usage(deep=True).sum(), peak)
    megabytes = " | ".join(f"{size / 1e6:,.0f}" for size in sizes)
    return f"| {path.name} | {reader} | {wall:.1f} | {cpu:.1f} | {megabytes} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    print("| File | Reader | Seconds | CPU seconds | File MB | Table MB | Peak MB |")
    print("|---|---|---|---|---|---|---|")
    # A process for each task, so that each has its own peak.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        pool.submit(write_files, Path(folder), rows).result()
        for name in ("plain.csv", "european.csv"):
            for reader in ("read_table", "pandas.read_csv"):
                print(pool.submit(measure, reader, Path(folder) / name).result(), flush=True)


if __name__ == "__main__":
    main()

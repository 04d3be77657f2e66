"""The half-sample and binomial-sample bootstraps of Ritzwoller and Syrgkanis."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cate_engine.arrays import Flags, Floats
from cate_engine.smoothers.contract import Estimate
from cate_engine.smoothers.subsampling.rows import Rows, ratio

Bootstrap = Literal["half", "binomial"]

REPLICATES = 200
FEWEST_REPLICATES = 20
MOST_REPLICATES = 20_000
FEWEST_UNITS = 4
MOST_SEED = 2**32 - 1


@dataclass(frozen=True, eq=False)
class Half:
    """One replicate's units."""

    members: Flags  # (units,)
    rows: int
    scale: float  # of its root
    mean: Floats  # (k,) of the centred scores


def draw_half(rows: Rows, kind: str, seed: int, number: int) -> Half:
    """Half of the units, or each of them with chance one half; never fewer than two.

    A unit's draw belongs to its code, so curves split by a category leave out the same clusters.
    """
    rng, total = np.random.default_rng([seed, 1, number]), len(rows.units)
    members, size = np.zeros(len(rows.sizes), dtype=bool), 0
    while size < 2:
        keys = np.where(rows.sizes > 0, rng.random(len(members)), 1)
        members = keys < (np.partition(keys, total // 2)[total // 2] if kind == "half" else 0.5)
        size = int(members.sum())
    # The first is 1 unless the number of units is odd.
    scale = np.sqrt(size / (total - size)) if kind == "half" else 2 * size / total
    inside = members[rows.unit]
    return Half(members, int(inside.sum()), float(scale), ratio(rows.moments @ inside))


def from_replicates(
    rows: Rows, values: Floats, refits: Floats, scales: Floats, means: Floats, df: Floats | None
) -> Estimate:
    """From centred (k, G) values, their (k, G, B) refits, and the halves' (k, B) means.

    Without `df` the band is the paper's, from the replicates' own studentised maxima. With it the
    supremum is normal, and the degrees of freedom also allow for the finite number of replicates.
    """
    scales = scales / np.sqrt(len(scales))
    return Estimate(
        values=values + rows.centre[:, None],
        roots=(refits - values[..., None]) * scales,
        average_roots=(means - ratio(rows.moments.sum(axis=1))[:, None]) * scales,
        df=None if df is None else 1 / (1 / df + 1 / len(scales)),
        columns="replicates" if df is None else "factor",
    )

"""Simulated studies whose true effect, propensity and outcome means are known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from cate_engine.arrays import Floats

DESIGNS = ("linear", "linear-2", "sine", "bump", "skewed", "rare", "ages", "bent")


@dataclass(frozen=True)
class Draw:
    """One sample. `table` has the outcome y, the treatment d and the covariates x1, x2, ..."""

    table: pd.DataFrame
    true_scores: Floats  # doubly robust scores from the true nuisances
    truth: Callable[[Floats], Floats]  # the effect over x1
    grid: Floats | None = None  # None: the default, from the 5th to the 95th percentile

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.table.columns if name.startswith("x")]


def draw(design: str, rows: int, rng: np.random.Generator, covariates: int = 6) -> Draw:
    """Draw one of `DESIGNS`. The two linear ones always have 100 covariates."""
    if design.startswith("linear"):
        from benchmarks.fan_designs import draw_fan

        return draw_fan(2 if design == "linear-2" else 1, rows, rng)
    x = rng.standard_normal((rows, covariates))
    index = 0.4 * x[:, 0] + 0.4 * x[:, 1] - 0.3 * x[:, 2]
    untreated = 0.5 * x[:, 0] + x[:, 1] + 0.5 * x[:, 3]
    noise = rng.standard_normal(rows)
    if design == "sine":
        x[:, 0] = rng.uniform(-2, 2, rows)
        index = 0.4 * x[:, 0] + 0.4 * x[:, 1] - 0.3 * x[:, 2]
        untreated = 0.5 * x[:, 0] + x[:, 1] + 0.5 * x[:, 3]
    elif design == "skewed":
        x[:, 0] = np.exp(x[:, 0])
        noise = (rng.exponential(size=rows) - 1) * (0.5 + 0.5 * np.sqrt(x[:, 0]))
    elif design == "rare":
        index = index - 1.74  # one row in six
    elif design == "ages":
        x[:, 0] = np.round(27 + 5.5 * x[:, 0])
    elif design == "bent":
        g = np.cos(1.5 * x[:, 1]) + 0.5 * x[:, 2] * (x[:, 0] > 0)
        index, untreated = g - 0.3, 2 * g + x[:, 3]
    truth = _EFFECTS[design]
    return assemble(x, expit(index), untreated, truth(x[:, 0]), noise, truth, rng)


def assemble(
    x: Floats,
    propensity: Floats,
    untreated: Floats,
    effect: Floats,
    noise: Floats,
    truth: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Draw:
    """Assign the treatment and put a draw together."""
    treated = rng.random(len(x)) < propensity
    table = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(x.shape[1])])
    table["d"] = treated.astype(int)
    table["y"] = untreated + treated * effect + noise
    scores = effect + noise * np.where(treated, 1 / propensity, -1 / (1 - propensity))
    return Draw(table, scores, truth)


_EFFECTS: dict[str, Callable[[Floats], Floats]] = {
    "sine": lambda x: np.sin(2.5 * x),
    "bump": lambda x: 2 * np.exp(-(x**2) / 0.18),
    "skewed": lambda x: 1.5 * np.log(x),
    "rare": lambda x: 1 + np.sin(x),
    "ages": lambda x: np.sin((x - 27) / 5),
    "bent": lambda x: 1 + 0.5 * x,
}

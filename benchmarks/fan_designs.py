"""The two simulation designs of Fan, Hsu, Lieli and Zhang (supplement, section I.1)."""

from dataclasses import replace

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import expit

from benchmarks.designs import Draw, assemble

GRID = np.linspace(-1, 1, 201)


def draw_fan(
    number: int,
    rows: int,
    rng: np.random.Generator,
    covariates: int = 100,
    r_squared: float = 0.1,
) -> Draw:
    """Design 1 is strictly sparse; design 2 has dwindling coefficients set by `r_squared`.

    In both the untreated outcome is exactly zero, so only treated rows carry noise.
    """
    x = rng.standard_normal((rows, covariates))
    if number == 1:
        slopes = (np.arange(covariates) < 4).astype(float)
        intercept, selection = 10.0, 0.5 * slopes
    else:
        covariance = np.eye(covariates)
        covariance[1:, 1:] = toeplitz(0.5 ** np.arange(covariates - 1))
        x = x @ np.linalg.cholesky(covariance).T
        shape = 1.0 / np.arange(1, covariates + 1) ** 2
        slopes = shape * np.sqrt(r_squared / ((1 - r_squared) * (shape @ covariance @ shape)))
        intercept, selection = 0.0, slopes * np.pi / np.sqrt(3)
    propensity, effect = expit(x @ selection), intercept + x @ slopes
    zero = np.zeros(rows)
    draw = assemble(x, propensity, zero, effect, zero, lambda x1: intercept + slopes[0] * x1, rng)
    noise = rng.standard_normal(rows) * draw.table["d"].to_numpy()
    table = draw.table.assign(y=draw.table["y"] + noise)
    return replace(draw, table=table, true_scores=effect + noise / propensity, grid=GRID)

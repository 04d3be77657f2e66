import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import cate_engine as ce


@pytest.fixture
def simulate():
    """A confounded study whose average effect is 1."""

    def table(rows=400, seed=0, covariates=3):
        rng = np.random.default_rng(seed)
        x = rng.standard_normal((rows, covariates))
        treated = rng.random(rows) < expit(0.6 * x[:, 0] - 0.4 * x[:, 1])
        frame = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(covariates)])
        y = treated * (1 + 0.5 * x[:, 0]) + 2 * x[:, 0] + x[:, 1] + rng.standard_normal(rows)
        return frame.assign(d=treated.astype(int), y=y)

    return table


@pytest.fixture
def fit():
    """Fit y on d, by default with every other column as a covariate."""

    def run(table, **options):
        roles = ("y", "d", *(options.get(role) for role in ("instrument", "cluster", "weights")))
        others = [name for name in table if name not in roles]
        return ce.fit(
            table, **{"outcome": "y", "treatment": "d", "covariates": others, "n_jobs": 1} | options
        )

    return run


@pytest.fixture
def notes():
    return lambda result: {note.code: note for note in result.notes}

"""A table with its roles assigned and checked, ready for the first stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from cate_engine.arrays import Floats, Integers
from cate_engine.notes import Note

CONTROL, TREATED, OTHER_ARM = 0, 1, 2

Propensity = float | str | Mapping[object, float | str]


@dataclass(frozen=True)
class Roles:
    """Which column plays which part. In a `Study`, `treated` and `control` are filled in."""

    outcome: str
    treatment: str | None = None  # None for scores made elsewhere
    covariates: tuple[str, ...] = ()
    treated: object = None
    control: object = None
    instrument: str | None = None
    cluster: str | None = None
    weights: str | None = None
    propensity: Propensity | None = None


@dataclass(frozen=True)
class RowLoss:
    """Rows left out at one step, and why."""

    rows: int
    reason: str


@dataclass(frozen=True, eq=False)
class Study:
    """The n rows used. Every array has length n, in the order of `covariates.index`."""

    roles: Roles
    covariates: pd.DataFrame  # numbers, dates and categories; may have gaps, never infinities
    outcome: Floats
    arm: Integers | None = None  # CONTROL, TREATED or OTHER_ARM; the instrument's, if there is one
    uptake: Floats | None = None  # with an instrument: 1 where the treatment was taken
    cluster: Integers | None = None  # 0, 1, 2, ... in the sorted order of the labels
    weights: Floats | None = None  # positive, with mean 1
    known_propensity: Floats | None = None  # (n, 2): the chance of CONTROL and of TREATED
    binary_outcome: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)
    table_columns: tuple[str, ...] = ()
    losses: tuple[RowLoss, ...] = ()  # from the file to here, in order
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.outcome)

    def label(self, column: str) -> str:
        """The column's variable label, or its name where it has none."""
        return self.labels.get(column) or column

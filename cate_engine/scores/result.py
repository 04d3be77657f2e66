"""What the first stage leaves behind."""

from dataclasses import dataclass

from cate_engine.arrays import Floats, Integers
from cate_engine.data.study import Study
from cate_engine.notes import Note


@dataclass(frozen=True, eq=False)
class Scores:
    """One score a row, whose mean given any covariates is the effect over those covariates."""

    study: Study
    values: Floats  # (n, k): the outcome's score and, with an instrument, the treatment's
    learner: str = "scores made elsewhere"  # a few words for a figure's footer
    fold: Integers | None = None  # of the first split; None without cross-fitting
    notes: tuple[Note, ...] = ()  # the study's, then the first stage's

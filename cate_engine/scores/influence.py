"""The rows, or clusters, on which the average effect leans most."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cate_engine.arrays import Flags, Floats, Integers
from cate_engine.data.study import TREATED, Study
from cate_engine.scores.result import Scores

_LISTED = 10
_FEW = 5
_SERIOUS_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Influence:
    """The average effect with and without the `count` first of `rows`. No model is refitted."""

    rows: pd.DataFrame  # by falling share of the variance; clusters, where there are any
    count: int
    share: float
    estimate: float
    se: float
    estimate_without: float
    se_without: float
    serious: bool


@dataclass(frozen=True, eq=False)
class Leaning:
    """Each unit's share of the variance, the largest ones' numbers, and how many stand out."""

    shares: Floats
    leaders: Integers
    outstanding: int

    @property
    def serious(self) -> bool:
        few = self.leaders[: min(self.outstanding, _FEW)]
        return bool(self.shares[few].sum() >= _SERIOUS_SHARE)


def average_of(study: Study, values: Floats, keep: Flags | None = None) -> tuple[float, Floats]:
    """The weighted mean of one score, or the ratio of two, and each unit's part in its error."""
    weights = np.ones(len(study)) if study.weights is None else study.weights
    weights = weights if keep is None else weights * keep
    divisor = values[:, 1] if values.shape[1] > 1 else np.ones(len(study))
    total = float(weights @ divisor) or np.nan
    estimate = float(weights @ values[:, 0]) / total
    parts = weights * (values[:, 0] - estimate * divisor) / total
    if study.cluster is None:
        return estimate, parts
    return estimate, np.bincount(study.cluster, parts).astype(float)


def leaning(scores: Scores) -> Leaning:
    """A unit stands out if it has 1% of the variance and 20 times an even share, or half of it."""
    squares = np.nan_to_num(average_of(scores.study, scores.values)[1]) ** 2
    shares = squares / (squares.sum() or 1.0)
    listed = min(_LISTED, len(shares))
    leaders = np.argpartition(-shares, listed - 1)[:listed]
    leaders = leaders[np.argsort(-shares[leaders], kind="stable")]
    # Among a handful of units, one with half the variance is nothing unusual.
    bar = np.clip(20 / len(shares), 0.01, _SERIOUS_SHARE if len(shares) >= 20 else 1.0)
    return Leaning(shares, leaders, int((shares[leaders] >= bar).sum()))


def influence_of(scores: Scores) -> Influence:
    study, lean = scores.study, leaning(scores)
    count = lean.outstanding or int(np.clip(len(lean.shares) // 100, 1, _FEW))
    unit = np.arange(len(study)) if study.cluster is None else study.cluster
    estimate, parts = average_of(study, scores.values)
    without, other_parts = average_of(study, scores.values, ~np.isin(unit, lean.leaders[:count]))
    return Influence(
        rows=_describe(scores, lean.leaders).assign(share=lean.shares[lean.leaders]),
        count=count,
        share=float(lean.shares[lean.leaders[:count]].sum()),
        estimate=estimate,
        se=float(np.linalg.norm(parts)),
        estimate_without=without,
        se_without=float(np.linalg.norm(other_parts)),
        serious=lean.serious,
    )


def _describe(scores: Scores, units: Integers) -> pd.DataFrame:
    study = scores.study
    if study.cluster is not None:
        labels = units if study.cluster_labels is None else study.cluster_labels[units]
        return pd.DataFrame({"rows": np.bincount(study.cluster)[units]}, index=labels)
    arms = np.array([*study.arm_labels, "other"])
    columns = {
        "arm": "" if study.arm is None else arms[study.arm[units]],
        "outcome": study.outcome[units],
        "propensity": scores.nuisances.propensity[units, TREATED] if scores.nuisances else np.nan,
        "score": scores.values[units, 0],
    }
    return pd.DataFrame(columns, index=study.covariates.index[units])

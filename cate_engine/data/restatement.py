"""Covariates that merely restate the treatment or the outcome, and would ruin the adjustment."""

import numpy as np
import pandas as pd
from scipy.special import betaln

from cate_engine.arrays import Flags, Floats
from cate_engine.data.covariates import coordinates, is_category
from cate_engine.errors import CateError
from cate_engine.notes import quote

_MOST_ROWS = 5000  # looked at first; only a suspect is checked on every row
_SLIPS = 0.005  # the share of rows that may disagree, as typing errors would
_LOG_CHANCE = np.log(1e-6)  # a pattern likelier than this by luck proves nothing
_MOST_LEVELS = 50


class RestatementError(CateError):
    """Some covariates give the treatment or the outcome away. `columns` names them."""

    def __init__(self, message: str, columns: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.columns = columns


def restating(frame: pd.DataFrame, target: Floats) -> list[str]:
    """The typed columns that fix `target`, or are a recoding of it. NaN targets are skipped."""
    known = np.flatnonzero(~np.isnan(target))
    glance = known[:: max(len(known) // _MOST_ROWS, 1)]
    found = []
    for name, column in frame.items():
        values, category = coordinates(column), is_category(column)
        looks = (glance, known) if len(glance) < len(known) else (known,)
        if all(_restates(values[rows], category, target[rows]) for rows in looks):
            found.append(name)
    return found


def refuse_restatements(frame: pd.DataFrame, targets: dict[tuple[str, str], Floats]) -> None:
    """Raise if any column restates one of the targets, which are keyed by role and name."""
    faults: dict[str, str] = {}
    for (role, target), values in targets.items():
        for name in restating(frame, values):
            faults.setdefault(name, f"{quote(name)} restates the {role} {quote(target)}")
    if faults:
        it = "it" if len(faults) == 1 else "them"
        raise RestatementError(
            f"{'; '.join(list(faults.values())[:8])}: one can be read off the other. Adjusting for "
            f"{it} would leave no overlap between the arms, or no effect to find. Remove {it} from "
            "the covariates. If the treatment really was decided by a covariate alone, this method "
            "cannot estimate its effect.",
            tuple(faults),
        )


def _restates(values: Floats, category: bool, target: Floats) -> bool:
    present = ~np.isnan(values)
    levels = np.unique(target)
    if len(levels) < 2:
        return False
    if len(levels) == 2:
        high = target == levels[1]
        if _agree(present, high):
            return True
        if present.mean() < 0.5:
            return False
        values, high = values[present], high[present]
        return _levels_fix(values, high) if category else _threshold_fixes(values, high)
    if present.mean() < 0.5:
        return False
    values, target = values[present], target[present]
    return _is_binning(values, target) or (not category and _same_ranks(values, target))


def _beyond_luck(high: Flags, mistakes: int, tries: float) -> bool:
    """Whether so few mistakes in telling `high` are too few for any of `tries` rules by chance."""
    ones, zeros = int(high.sum()), int((~high).sum())
    if mistakes > 2 * _SLIPS * min(ones, zeros):
        return False
    return betaln(ones + 1, zeros + 1) + np.log(len(high) + 1) + tries < _LOG_CHANCE


def _agree(first: Flags, high: Flags) -> bool:
    differ = int((first != high).sum())
    return _beyond_luck(high, min(differ, len(high) - differ), np.log(2))


def _levels_fix(codes: Floats, high: Flags) -> bool:
    places = codes.astype(np.intp)
    sizes, ones = np.bincount(places), np.bincount(places, high)
    levels = np.count_nonzero(sizes)
    return _beyond_luck(high, int(np.minimum(ones, sizes - ones).sum()), levels * np.log(2))


def _threshold_fixes(values: Floats, high: Flags) -> bool:
    distinct, places = np.unique(values, return_inverse=True)
    if len(distinct) <= 10:
        return _levels_fix(places.astype(float), high)
    ones = np.bincount(places, high)
    zeros = np.bincount(places) - ones
    mistakes = np.cumsum(ones) + zeros.sum() - np.cumsum(zeros)
    return _beyond_luck(high, int(min(mistakes.min(), len(high) - mistakes.max())), np.log(2))


def _is_binning(values: Floats, target: Floats) -> bool:
    """Whether each of a few levels holds its own stretch of the target, as "under 2,500 g" does."""
    codes, distinct = pd.factorize(values)
    if not 2 <= len(distinct) <= _MOST_LEVELS:
        return False
    spans = pd.Series(target).groupby(codes).agg(["min", "max"]).sort_values(["min", "max"])
    low, high = spans["min"].to_numpy(), spans["max"].to_numpy()
    if (low[1:] <= high[:-1]).any():
        return False
    commonest = codes == np.bincount(codes).argmax()
    # One odd row that happens to have the largest outcome is no recoding.
    return (~commonest).sum() >= 3 and _beyond_luck(commonest, 0, np.log(len(distinct)))


def _same_ranks(values: Floats, target: Floats) -> bool:
    """Whether one is a rising or falling function of the other, as a change of units is."""
    if len(values) < 20 or len(np.unique(values)) < 3:
        return False
    for sign in (1, -1):
        ordered = sign * target[np.lexsort((sign * target, values))]
        if (np.diff(ordered) >= 0).all() and len(np.unique(ordered)) > 2:
            commonest = np.unique(values, return_counts=True)[1].max()
            return bool(len(values) - commonest >= 10)
    return False

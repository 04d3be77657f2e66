"""A first guess at the roles, for a person to correct."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cate_engine.arrays import Floats
from cate_engine.data.arms import evident_treated, levels_of
from cate_engine.data.columns import as_numbers
from cate_engine.data.covariates import (
    clean_covariates,
    is_identifier,
    is_row_number,
    useless_covariates,
)
from cate_engine.data.restatement import restating
from cate_engine.notes import quote

_MOST_ROWS = 20_000
_MOST_ARMS = 6
# In order of preference.
_TREATMENT_NAMES = (
    r"^(treat(ment|ed)?|trt|tx)$",
    r"^(d|t|w|arms?|variant|intervention|exposure|exposed|condition)$",
    r"(^|[\W_])treat|interven|expos|assign|variant|smoke",
    r"^(group|segment|any|program(me)?)$|(^|_)arm($|_)",
)
_OUTCOME_NAMES = (
    r"^(y|outcome|response|target|result)$",
    r"outcome|response",
    r"(^|_)earn|wage|revenue|conver|death|died|mortal|b(irth)?_?weight|_fup$|^post|post$",
    r"spend|sales|visit|score|income",
)
_BACKGROUND_NAME = re.compile(
    r"^(x\d*|.?age|sex|gender|male|female|race|black|white|hisp\w*|marr\w*|.?educ\w*|year)$"
    r"|(id|num|code|zip)$|^pre_|_(pre|bsl|base(line)?)$"
)
_DESIGN_NAME = re.compile(r"^(p|s|samp(le|ling)_?|survey_?)?(weights?|wgt|wt)$|^cluster")


@dataclass(frozen=True)
class Suggestion:
    """Likely roles. Whatever could not be guessed is None."""

    outcome: str | None = None
    treatment: str | None = None
    treated: Any = None
    control: Any = None
    covariates: tuple[str, ...] = ()


def guess_roles(table: pd.DataFrame) -> Suggestion:
    """Guess from names and types. Nothing in a table shows what was measured before treatment."""
    table = _glance(table)
    frame, _ = clean_covariates(table)
    distinct = {name: column.nunique() for name, column in frame.items()}
    two_levels = [name for name in frame if distinct[name] == 2]
    few_levels = [name for name in frame if 2 <= distinct[name] <= _MOST_ARMS]
    treatment = _named(two_levels, _TREATMENT_NAMES[:2]) or _named(few_levels, _TREATMENT_NAMES[:2])
    treatment = treatment or _named(two_levels + few_levels, _TREATMENT_NAMES)
    plausible = [name for name in _foreground(two_levels) if not _named([name], _OUTCOME_NAMES)]
    treatment = treatment or _first_of_few(plausible or two_levels)
    measured = [
        name
        for name, column in frame.items()
        if name != treatment
        and distinct[name] > 1
        and _numbers(column) is not None
        and not (is_identifier(column) or is_row_number(column))
    ]
    continuous = [name for name in measured if distinct[name] > 10]
    outcome = _named(measured, _OUTCOME_NAMES) or _first_of_few(_foreground(continuous) or measured)
    others = [name for name in frame if name not in (outcome, treatment)]
    doubtful = doubtful_covariates(table, outcome, treatment, others)
    covariates = [
        name
        for name in others
        if name not in doubtful and not _DESIGN_NAME.search(str(name).casefold())
    ]
    levels = [] if treatment is None else levels_of(table[treatment])
    treated = evident_treated(levels)
    control = None if treated is None else levels[1 - levels.index(treated)]
    return Suggestion(outcome, treatment, treated, control, tuple(covariates))


def doubtful_covariates(
    table: pd.DataFrame, outcome: str | None, treatment: str | None, columns: Sequence[str]
) -> dict[str, str]:
    """The columns better left out of the covariates, each with the reason in Markdown."""
    table = _glance(table)
    frame, _ = clean_covariates(table[list(columns)])
    reasons = {name: reason for name, (_, reason) in useless_covariates(frame).items()}
    for name, column in frame.items():
        if is_row_number(column):
            reasons.setdefault(name, "looks like an ID, with a value for each row")
    usable = frame.drop(columns=list(reasons))
    for role, target in (("treatment", treatment), ("outcome", outcome)):
        if target is None:
            continue
        values = _numbers(table[target])
        if values is None:
            codes = pd.factorize(table[target])[0]
            values = np.where(codes < 0, np.nan, codes)
        for name in restating(usable, values):
            reasons.setdefault(name, f"restates the {role} {quote(target)}")
    return {name: reasons[name] for name in columns if name in reasons}


def _glance(table: pd.DataFrame) -> pd.DataFrame:
    if len(table) <= _MOST_ROWS:
        return table
    rows = np.random.default_rng(0).choice(len(table), _MOST_ROWS, replace=False)
    return table.iloc[np.sort(rows)]


def _numbers(column: pd.Series) -> Floats | None:
    """The column as it would be read as an outcome, or None if it could not be one."""
    values = as_numbers(column)
    if values is None and column.nunique() == 2:
        yes = evident_treated(levels_of(column))
        if yes is not None:
            return np.where(column.isna(), np.nan, column.isin([yes]))
    return values


def _first_of_few(names: Sequence[str]) -> str | None:
    """Among many, a guess from types alone would more likely mislead than help."""
    return names[0] if 1 <= len(names) <= 4 else None


def _foreground(names: Sequence[str]) -> list[str]:
    """Those that do not sound like a background characteristic."""
    return [name for name in names if not _BACKGROUND_NAME.search(str(name).casefold())]


def _named(names: Sequence[str], patterns: Sequence[str]) -> str | None:
    matches = (
        name for pattern in patterns for name in names if re.search(pattern, str(name).casefold())
    )
    return next(matches, None)

"""The same study fitted again with other splits and other learners."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cate_engine.errors import CateError
from cate_engine.progress import Progress, portion, silent
from cate_engine.scores.compute import compute_scores
from cate_engine.scores.result import Scores
from cate_engine.scores.settings import FitSettings

_USUAL_LEARNERS = ("auto", "parametric", "lasso", "boosting")
_MOST_SPLITS = 20

Kind = Literal["original", "split", "learner"]


@dataclass(frozen=True, eq=False)
class Refit:
    """One fit's scores or, if its learner does not suit the study, the reason in Markdown."""

    label: str
    kind: Kind
    scores: Scores | None
    problem: str = ""


def refit(
    scores: Scores,
    *,
    splits: int = 3,
    learners: Sequence[str] | None = None,
    progress: Progress = silent,
) -> tuple[Refit, ...]:
    """The original, then `splits` other seeds of its learner, then each other learner."""
    settings = scores.settings
    if settings is None:
        raise CateError("These scores were made elsewhere, so there are no models to fit again.")
    if not isinstance(splits, int) or not 0 <= splits <= _MOST_SPLITS:
        raise CateError(f"`splits` must be a whole number from 0 to {_MOST_SPLITS}.")
    plans: list[tuple[str, Kind, FitSettings]] = [
        (f"split {number + 1}", "split", replace(settings, seed=(settings.seed + number) % 2**63))
        for number in range(1, 1 + splits * (settings.folds > 1))
    ]
    plain = replace(settings, dictionary_degree=None, dictionary_variables=None)
    folds = settings.folds if settings.folds > 1 else FitSettings().folds
    for learner in _USUAL_LEARNERS if learners is None else learners:
        if learner != settings.learner:
            plans.append((str(learner), "learner", replace(plain, learner=learner, folds=folds)))
    study = scores.study if scores.untrimmed is None else scores.untrimmed
    refits = [Refit("this fit", "original", scores)]
    for place, (label, kind, plan) in enumerate(plans):
        share = portion(progress, place / len(plans), (place + 1) / len(plans))
        try:
            again = compute_scores(study, plan, _saying(share, f"Fitting again: {label}"))
        except CateError as error:
            refits.append(Refit(label, kind, None, str(error)))
        else:
            refits.append(Refit(label, kind, replace(again, nuisances=None)))
    return tuple(refits)


def _saying(progress: Progress, message: str) -> Progress:
    return lambda fraction, _: progress(fraction, message)

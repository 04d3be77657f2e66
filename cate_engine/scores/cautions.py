"""What the fitted models and the scores say against the result."""

import numpy as np

from cate_engine.arrays import Flags, Floats
from cate_engine.data.study import CONTROL, OTHER_ARM, TREATED
from cate_engine.notes import Note, count, quote
from cate_engine.scores.influence import average_of, leaning
from cate_engine.scores.result import Scores

_MANY_CLIPPED = 0.05
_WEAK_F = 10


def cautions(scores: Scores) -> list[Note]:
    checks = (_overlap, _foretold_outcome, _weak_instrument, influence_notes)
    return [note for check in checks for note in check(scores)]


def clipped_rows(scores: Scores) -> Flags:
    """The rows whose estimated chance of either arm was raised to the clipping bound."""
    if not scores.nuisances or not scores.settings or scores.study.known_propensity is not None:
        return np.zeros(len(scores.study), bool)
    return scores.nuisances.propensity.min(axis=1) < scores.settings.clip


def _overlap(scores: Scores) -> list[Note]:
    if not scores.nuisances or not scores.settings:
        return []
    propensity, clip = scores.nuisances.propensity, scores.settings.clip
    clipped, usual = clipped_rows(scores), propensity.mean(axis=0)
    notes = []
    if clipped.any():
        message = (
            f"The propensity of {count(int(clipped.sum()), 'row')} ({clipped.mean():.1%}) was "
            f"clipped to between {clip:g} and {1 - clip:g}."
        )
        notes.append(Note("propensities-clipped", message))
    if usual.min() < 2 * clip and clipped.mean() >= _MANY_CLIPPED:
        message = (
            f"One arm holds only {usual.min():.2%} of the rows, so clipping at {clip:g} gives its "
            "rows too little weight and makes the bands too narrow. Lower the clipping bound."
        )
        return [*notes, Note("clip-too-high", message, "propensities clipped for a rare arm")]
    remote = (propensity < usual / 10).any(axis=1)
    if clipped.mean() >= _MANY_CLIPPED or remote.mean() >= 4 * _MANY_CLIPPED:
        message = (
            f"Overlap is poor: {(clipped | remote).mean():.0%} of the rows had almost no chance of "
            "one arm, so their effect is extrapolated rather than measured. Remove any covariate "
            "that gives the treatment away, or trim those rows."
        )
        notes.append(Note("poor-overlap", message, "poor overlap"))
    return notes


def _foretold_outcome(scores: Scores) -> list[Note]:
    """Several covariates may restate the outcome between them, though none does alone."""
    study, nuisances = scores.study, scores.nuisances
    if nuisances is None or nuisances.means is None:
        return []
    for arm in (CONTROL, TREATED):
        rows = study.arm == arm
        values: Floats = study.outcome[rows]
        error = np.mean((values - nuisances.means[rows, 0, arm]) ** 2)
        if error >= (0.15 if study.binary_outcome else 0.005) * values.var():
            return []
    message = (
        f"The covariates predict {quote(study.roles.outcome)} almost perfectly. If any was "
        "measured after the treatment, or is derived from the outcome, adjusting for it hides the "
        "effect. Keep only covariates that were fixed before the treatment."
    )
    return [Note("outcome-foretold", message, "covariates may restate the outcome")]


def _weak_instrument(scores: Scores) -> list[Note]:
    if scores.values.shape[1] == 1:
        return []
    share, parts = average_of(scores.study, scores.values[:, 1:])
    variance = float(parts @ parts)
    if share**2 >= _WEAK_F * variance:
        return []
    nobody = ", and may move nobody" * (share**2 < 1.96**2 * variance)
    message = (
        f"The instrument {quote(scores.study.roles.instrument)} is weak{nobody}: it changes the "
        f"share treated by {100 * share:.1f} percentage points (F = {share**2 / variance:.1f}, "
        f"below {_WEAK_F}). Intervals allow for this, and may be very wide or unbounded."
    )
    return [Note("weak-instrument", message, "weak instrument")]


def influence_notes(scores: Scores) -> list[Note]:
    """The warning that a few rows decide the average. It needs no models."""
    lean, study = leaning(scores), scores.study
    if not lean.serious:
        return []
    leaders = lean.leaders[: lean.outstanding]
    one = len(leaders) == 1
    subject = count(len(leaders), "row" if study.cluster is None else "cluster")
    subject += " carries" if one else " carry"
    cause, advice = "", "Look"
    if study.cluster is None and study.arm is not None and scores.nuisances is not None:
        arms = study.arm[leaders]
        own = scores.nuisances.propensity[leaders, np.minimum(arms, TREATED)]
        cause = f": {'its outcome is' if one else 'their outcomes are'} far from the model's"
        if (arms != OTHER_ARM).all() and (own < 0.2).all():
            cause += f", and {'it is' if one else 'they are'} in an arm that was unlikely"
            advice = "Try a more flexible learner, or look"
    message = (
        f"{subject} {lean.shares[leaders].sum():.0%} of the variance of the average effect{cause}. "
        f"{advice} at {'it' if one else 'them'} on the Diagnostics page."
    )
    return [Note("influential-rows", message, f"{subject} most of the variance")]

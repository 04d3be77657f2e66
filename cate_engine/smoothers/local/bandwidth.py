"""Rules for the bandwidth. None of them depends on where the curve is drawn."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cate_engine.arrays import Flags, Floats
from cate_engine.smoothers.local.bins import Bins, binned
from cate_engine.smoothers.local.leave_out import (
    entries_of,
    fit_at_nodes,
    inflation,
    without_cluster,
)
from cate_engine.smoothers.local.regression import Window
from cate_engine.smoothers.sample import Sample
from cate_engine.smoothers.support import spread

# By degree: the share of the gap between values at which degree + 1 of them still carry weight.
_SHARE_OF_GAP = (0.3, 0.45, 0.6, 0.85)
_MOST_SCORED_ENTRIES = 100_000


@dataclass(frozen=True, eq=False)
class Scales:
    """Each variable's rules of thumb, and the usual gap between its distinct values."""

    silverman: Floats
    undersmoothing: Floats
    gap: Floats

    def smallest(self, degree: int) -> Floats:
        return _SHARE_OF_GAP[degree] * self.gap


def scales_of(sample: Sample) -> Scales:
    return sample.remember("scales", lambda: _scales(sample))


def choose_bandwidth(sample: Sample, rule: str, degree: int, order: int) -> Floats:
    """Apply "auto", "undersmooth" or "cv". The result is never too small for the data's gaps."""
    scales = scales_of(sample)

    def apply_rule() -> Floats:
        if rule == "undersmooth":
            return scales.undersmoothing
        if rule == "cv":
            return 0.9 * _cross_validate(sample, degree, order, 0.5, 12)
        return np.sqrt(_cross_validate(sample, 1, 2, 0.5, 4) * scales.silverman)

    key = ("bandwidth", rule, (degree, order) if rule == "cv" else None)
    return np.maximum(sample.remember(key, apply_rule), scales.smallest(degree))


def _scales(sample: Sample) -> Scales:
    d, bins = sample.x.shape[1], binned(sample)
    units = _independent_units(sample)
    deviation = 1.06 * np.array([spread(column) for column in sample.x.T])
    gaps = []
    for axis, (nodes, (low, high)) in enumerate(zip(bins.axes, bins.core.T, strict=True)):
        occupied = np.moveaxis(bins.total(1), axis, 0).reshape(len(nodes), -1).any(axis=1)
        central = nodes[occupied & (nodes >= low) & (nodes <= high)]
        gaps.append(np.median(np.diff(central if len(central) > 1 else nodes)))
    return Scales(
        deviation * units ** (-1 / (4 + d)), deviation * units ** (-2 / (4 + 3 * d)), np.array(gaps)
    )


def _independent_units(sample: Sample) -> float:
    """Kish's effective number of rows, or of clusters where the variables describe clusters."""
    weights = sample.weights
    if sample.cluster is not None:
        one_row = np.zeros((sample.cluster_slots, sample.x.shape[1]))
        one_row[sample.cluster] = sample.x
        if (one_row[sample.cluster] == sample.x).all():
            weights = np.bincount(sample.cluster, weights)
    return float(weights.sum() ** 2 / (weights @ weights))


def _cross_validate(sample: Sample, degree: int, order: int, low: float, high: float) -> Floats:
    """The best multiple of the undersmoothing rule; of two scores' choices, the narrower."""
    scales, d = scales_of(sample), sample.x.shape[1]
    steps = round(np.log2(high / low) * {1: 5, 2: 3, 3: 2}[d]) + 1
    candidates = np.geomspace(low, high, steps)[:, None] * scales.undersmoothing
    candidates = np.maximum(candidates, scales.smallest(degree))
    # One lattice for every candidate, so that all are scored on exactly the same rows.
    spacing = candidates[0] / {1: 4, 2: 2.5, 3: 1.5}[d]
    bins = binned(sample).thinned(spacing, 4 * candidates[-1], most_nodes=100_000)
    error = (_error_by_cluster if bins.by_cluster else _error_by_row)(bins, _in_core(bins))
    errors = np.array([error(Window(width, degree, order)) for width in candidates])
    return candidates[errors.argmin(axis=0).min()]


def _in_core(bins: Bins) -> Flags:
    inside = [(n >= low) & (n <= high) for n, low, high in zip(bins.axes, *bins.core, strict=True)]
    return np.logical_and.reduce(np.meshgrid(*inside, indexing="ij"))


def _error_by_row(bins: Bins, scored: Flags) -> Callable[[Window], Floats]:
    def error(window: Window) -> Floats:
        fit = fit_at_nodes(bins, window, scored)

        def total(power: int, *scores: int) -> Floats:
            return bins.total(power, *scores).ravel()[fit.nodes]

        squares = [
            total(1, s, s) - 2 * tau * total(1, s) + tau**2 * total(1)
            for s, tau in enumerate(fit.fitted)
        ]
        return np.array(squares) @ inflation(fit, total(2) / total(1)) ** 2

    return error


def _error_by_cluster(bins: Bins, scored: Flags) -> Callable[[Window], Floats]:
    entries = entries_of(bins)
    chosen = np.flatnonzero(scored.ravel()[entries.node])
    every = max(-(-len(chosen) // _MOST_SCORED_ENTRIES), 1)
    if every > 1:
        rank = np.unique(entries.cluster[chosen], return_inverse=True)[1]
        chosen = chosen[rank % every == 0]
    weight, sums = entries.sums[0, chosen], entries.sums[1:, chosen]

    def error(window: Window) -> Floats:
        fitted = without_cluster(bins, fit_at_nodes(bins, window, scored), entries, chosen)
        # The scores' own squares are the same for every bandwidth.
        return (fitted * (weight * fitted - 2 * sums)).sum(axis=1)

    return error

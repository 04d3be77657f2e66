"""What a result shows, in sentences."""

import math
from collections.abc import Sequence

import pandas as pd

from cate_engine.figures import naming
from cate_engine.figures.heatmap import held_fixed
from cate_engine.figures.limits import Limits
from cate_engine.figures.numbers import listing, number, p_value, percent
from cate_engine.figures.options import FigureOptions
from cate_engine.figures.regions import region
from cate_engine.inference.results import Average, BandValues, Subject
from cate_engine.inference.verdicts import SIGNIFICANCE, HeterogeneityTests
from cate_engine.notes import count, quote


def verdict(band: BandValues) -> str:
    """Markdown: where the uniform band excludes zero, and whether the values could be constant."""
    limits = Limits.of(band)
    estimated, unbounded = ~limits.masked, limits.unbounded()
    noun = naming.noun_of(band)
    if not estimated.any():
        return f"There are too few rows to estimate the {noun} at any of these points."
    signs = {"positive": limits.lower > 0, "negative": limits.upper < 0}
    found = [
        f"**{sign}** {region(band, flags, estimated)}"
        for sign, flags in signs.items()
        if flags.any()
    ]
    confidence = f"{percent(band.level)} confidence"
    open_points = estimated & ~signs["positive"] & ~signs["negative"] & ~unbounded
    sentences = []
    if found:
        sentences.append(f"With {confidence}, the {noun} is {', and '.join(found)}.")
        if open_points.any():
            sentences.append("Elsewhere it could be zero.")
    elif open_points.any():
        sign = {"both": "positive or negative", "lower": "positive", "upper": "negative"}
        sentences.append(
            f"At {confidence}, the {noun} is **nowhere surely {sign[band.side]}**, "
            "which does not show that it is zero."
        )
    if band.side != "both":
        unseen = "negative" if band.side == "lower" else "positive"
        sentences.append(f"A one-sided {band.side} bound cannot show that it is {unseen}.")
    if unbounded.any():
        weak = "" if band.subject.instrument is None else ": the instrument moves too few people"
        sentences.append(
            f"The data **cannot bound** the {noun} {region(band, unbounded, estimated)}{weak}."
        )
    if not estimated.all():
        sentences.append("Where rows are too few, the figure is blank.")
    if estimated.sum() > 1:
        sentences.append(_constancy(band))
    return " ".join(filter(None, sentences))


def _constancy(band: BandValues) -> str:
    # An effect is constant where its slope is zero.
    slope = band.quantity == "slope"
    p = band.p_zero if slope else band.p_constant
    if math.isnan(p):
        return ""
    noun = naming.effect_noun(band.subject) if slope else naming.noun_of(band)
    over = listing([quote(v.label) for v in band.variables if not (slope and v.is_grouping)])
    if p < 1 - band.level:
        return f"The {noun} **varies** over {over} ({p_value(p)})."
    return f"The {noun} **could be constant** over {over} ({p_value(p)}), though it need not be."


def average_sentence(average: Average, subject: Subject) -> str:
    """Markdown: the average effect with its interval."""
    scale = 100 if subject.binary_outcome else 1
    estimate, lower, upper = (
        number(scale * value) for value in (average.estimate, average.lower, average.upper)
    )
    name = naming.effect_name(subject, quote)
    name = name if subject.treatment is None else f"average {name}"
    comma = "" if subject.instrument is None else ","
    value = f"{estimate} {naming.unit_of(subject)}".strip()
    sentence = f"The {name}{comma} is **{value}**"
    if math.isinf(average.lower) or math.isinf(average.upper):
        return (
            f"{sentence}, but its {percent(average.level)} interval has no finite limits: "
            "the instrument moves too few people."
        )
    return f"{sentence} ({percent(average.level)} interval {lower} to {upper})."


def tests_verdict(tests: HeterogeneityTests) -> str:
    """Markdown: each test's p-value and conclusion."""
    return " ".join(
        f"**{test.name}**, {p_value(test.p_value)}. {test.conclusion}"
        for test in (tests.zero, tests.constant)
    )


def scan_verdict(ranking: pd.DataFrame) -> str:
    """Markdown: the variables that survive the scan's correction."""
    tested = ranking.dropna(subset="adjusted_p_value")
    if tested.empty:
        return "None of these variables could be tested."
    found = tested.index[tested["adjusted_p_value"] <= SIGNIFICANCE]
    allowing = f"Allowing for having tried {count(len(tested), 'variable')}"
    if len(found):
        return f"{allowing}, the effect **varies** along {listing([quote(n) for n in found])}."
    return (
        f"{allowing}, there is **no clear sign** that the effect varies along any of them. "
        "That is no proof of a constant effect."
    )


def caption(
    band: BandValues, options: FigureOptions | None = None, compared: Sequence[BandValues] = ()
) -> str:
    """Plain text to print under the figure of a band, or of a band with others beside it."""
    bands = [band, *compared]
    over = listing([variable.label for variable in band.variables], 12)
    unit = "percent" if band.quantity == "compliers" else naming.unit_of(band.subject)
    smoothing = "; ".join(dict.fromkeys(map(naming.smoothing_of, bands)))
    sentences = [
        f"{naming.title_of(band)}, by {over}{f', in {unit}' if unit else ''}.",
        _averaging(band),
        _marks(band, options or FigureOptions()),
        naming.closing_of(naming.facts_of(band, smoothing), naming.notes_of(bands)),
    ]
    return " ".join(filter(None, sentences))


def _averaging(band: BandValues) -> str:
    others = len(band.subject.covariates) - len(band.variables)
    fixed = listing([variable.label for variable in band.variables], 12)
    if not others:
        return ""
    return (
        f"Each value holds only {fixed} fixed, and is averaged over the "
        f"other covariate{'s' * (others > 1)} as found among such rows."
    )


def _marks(band: BandValues, options: FigureOptions) -> str:
    limits = Limits.of(band)
    uniform, pointwise = (naming.limits_name(band, kind) for kind in (True, False))
    if band.layout == "heatmap":
        name = uniform if options.uniform else pointwise
        reach = "all cells at once" if options.uniform else "one cell at a time"
        shown = (
            f"Colour marks where the {name} excludes zero"
            if options.view == "sign"
            else f"Panels show the estimate and the limits of the {name}, with a line where a "
            "limit crosses zero"
        )
        fixed = held_fixed(band, options)
        marks = [f"{shown}; it holds for {reach}.", f"{fixed}." if fixed else ""]
    else:
        apart = band.layout in ("groups", "points")
        outer, inner = ("thin line", "thick line") if apart else ("outer area", "inner area")
        if not (apart or (options.uniform and options.pointwise)):
            outer = inner = "shaded area"
        marks = [
            f"The {outer} is the {uniform}, which holds for all points at once." * options.uniform,
            f"The {inner} is the {pointwise}, for one point at a time." * options.pointwise,
            "The dashed line is the average." * (band.average is not None),
        ]
    if limits.masked.any():
        marks.append("Points with too few rows nearby are left blank.")
    if limits.unbounded().any():
        marks.append("Where it is marked “no finite limit”, the data cannot bound the estimate.")
    return " ".join(filter(None, marks))

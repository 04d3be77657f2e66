"""The command line's flags, and the analysis that they stand for."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from cate_engine.errors import CateError
from cate_engine.figures.markup import one_line
from cate_engine.figures.theme import PALETTES, SIZES
from cate_engine.notes import quote, quote_all
from cate_engine.presets import PRESETS
from cate_engine.scores.settings import LEARNERS, SCORES
from cate_engine.sharing.analysis import Analysis
from cate_engine.sharing.methods import product
from cate_engine.sharing.view import View
from cate_engine.smoothers import SMOOTHERS
from cate_engine.smoothers.contract import Smoother


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _column(help: str, **more: Any) -> dict[str, Any]:
    return {"metavar": "COLUMN", "help": help, **more}


_FIT_FLAGS: dict[str, dict[str, Any]] = {
    "outcome": _column("what the treatment may change"),
    "treatment": _column("the arm that each row was in"),
    "covariates": _column("the confounders, and every variable in --by", nargs="*"),
    "treated": {"metavar": "LEVEL", "help": "the treated arm, where it is not evident"},
    "control": {"metavar": "LEVEL", "help": "the control arm, among more than two"},
    "instrument": _column("a two-level instrument; effects are then among compliers"),
    "cluster": _column("rows that share its value may be dependent"),
    "weights": _column("sampling weights"),
    "propensity": {"type": _number_or_column, "metavar": "P", "help": "known: a number or column"},
    "learner": {"choices": tuple(LEARNERS), "help": "the first stage (default: auto)"},
    "folds": {"type": int, "metavar": "N", "help": "1 fits on the full sample (default: 5)"},
    "repeats": {"type": int, "metavar": "N", "help": "sample splits to average (default: 1)"},
    "seed": {"type": int, "metavar": "N", "help": "of the folds and the learners (default: 0)"},
    "score": {"choices": SCORES, "help": "ipw is for comparison (default: doubly-robust)"},
    "clip": {"type": float, "metavar": "P", "help": "least propensity to use (default: 0.01)"},
    "trim": {"type": float, "metavar": "P", "help": "drop rows outside [P, 1 - P]"},
}
_VIEW_FLAGS: dict[str, dict[str, Any]] = {
    "by": _column("a curve, groups or a heatmap; repeat for more", nargs="+", action="append"),
    "test": _column("test a zero and a constant effect; repeatable", nargs="+", action="append"),
    "scan": {"action": "store_true", "default": None, "help": "test each covariate in turn"},
    "method": {"choices": tuple(SMOOTHERS), "help": "the second stage (default: to suit --by)"},
    "bandwidth": {"type": float, "nargs": "+", "metavar": "H", "help": "one for each variable"},
    "level": {"type": float, "metavar": "P", "help": "of the bands (default: 0.95)"},
    "side": {"choices": ("both", "lower", "upper"), "help": "the limits to keep (default: both)"},
    "preset": {"choices": tuple(PRESETS), "help": "a paper's settings; other flags override it"},
    "read": {"action": "append", "metavar": "NAME=VALUE", "help": "a reading option: sheet=2019"},
}
_FIGURE_FLAGS: dict[str, dict[str, Any]] = {
    "size": {"choices": tuple(SIZES), "help": "of the images"},
    "theme": {"choices": tuple(PALETTES), "help": "of the images"},
}
_TEXT_READING_OPTIONS = ("member", "sheet", "r_object", "encoding", "separator")


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"cate-engine: error: {one_line(message)}. See `{self.prog} --help`.\n")


def parser() -> ArgumentParser:
    top = _Parser(
        prog="cate-engine",
        description="For whom does a treatment work? Without a command, starts the dashboard.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=product())
    top.add_argument("--port", type=int, metavar="N", help="default: the first free one from 8501")
    top.add_argument("--host", default="127.0.0.1", metavar="H", help="default: this machine only")
    top.add_argument("--no-browser", action="store_true", help="do not open a browser")
    run = top.add_subparsers(dest="command").add_parser(
        "run",
        help="run an analysis without the dashboard",
        description="Fit, and write a report, the analysis file and each view's numbers.",
        allow_abbrev=False,
    )
    run.add_argument("source", type=Path, help="an analysis file (.json), or a data file")
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write")
    run.add_argument("--rows", action="store_true", help="also give each row's score")
    run.add_argument("--no-images", action="store_true", help="write no PNG, SVG or PDF")
    run.add_argument("--jobs", type=int, metavar="N", help="threads (default: one a core)")
    run.add_argument("--scheduler", metavar="ADDRESS", help="run the folds on a Dask cluster")
    for title, flags in (
        ("figures", _FIGURE_FLAGS),
        ("the fit, with a data file", _FIT_FLAGS),
        ("the views, with a data file", _VIEW_FLAGS),
    ):
        group = run.add_argument_group(title)
        for name, settings in flags.items():
            group.add_argument(f"--{name}", **settings)
    return top


def _given(arguments: Namespace, flags: Any) -> dict[str, Any]:
    return {name: value for name in flags if (value := getattr(arguments, name)) is not None}


def restyled(analysis: Analysis, arguments: Namespace) -> Analysis:
    """The analysis with the size and the theme that the flags ask for."""
    style = _given(arguments, _FIGURE_FLAGS)
    views = [replace(view, figure=view.figure.changed(style)) for view in analysis.views]
    return replace(analysis, views=tuple(views))


def refuse_settings(arguments: Namespace) -> None:
    """An analysis file has all its settings, so a flag that sets one would be ignored."""
    if flags := _given(arguments, _FIT_FLAGS | _VIEW_FLAGS):
        raise CateError(
            f"{quote_all(f'--{name}' for name in flags)} cannot be used with an analysis file. "
            "Edit the file, or name a data file in its place."
        )


def analysis_of(arguments: Namespace) -> Analysis:
    """The analysis that the flags describe for a data file."""
    fit = _given(arguments, _FIT_FLAGS)
    if missing := [f"--{role}" for role in ("outcome", "treatment") if role not in fit]:
        raise CateError(f"A data file needs its roles. Add {quote_all(missing)}.")
    for names in (*(arguments.by or ()), *(arguments.test or ())):
        if strays := [name for name in names if name not in fit.get("covariates", ())]:
            raise CateError(
                f"The effect can only be traced over covariates. Add {quote_all(strays)} to "
                "`--covariates`, or check the spelling."
            )
    band = _given(arguments, ("level", "side"))
    if arguments.preset is not None:
        preset = PRESETS[arguments.preset]
        fit, band = {**preset.fit_options, **fit}, {**preset.cate_options, **band}
    band["method"] = _method(arguments, band.get("method"))
    views = [View(by, **band) for by in arguments.by or ()]
    views += [View(by, "test") for by in arguments.test or ()]
    views += [View(kind="scan")] * bool(arguments.scan)
    if not views:
        raise CateError("There is nothing to show. Add `--by` and a covariate, or `--scan`.")
    reading = dict(map(_reading_option, arguments.read or ()))
    return Analysis(arguments.source.name, fit, tuple(views), reading)


def _method(arguments: Namespace, preset: Smoother | None) -> Smoother | None:
    method: Any = preset if arguments.method is None else SMOOTHERS[arguments.method]()
    if arguments.bandwidth is None:
        return method
    method = method or SMOOTHERS["LocalPolynomial"]()
    if method.dial_field != "bandwidth":
        raise CateError(
            f"{quote(type(method).__name__)} has no bandwidth. Leave out `--bandwidth`, or use "
            "`--method LocalPolynomial`."
        )
    widths = tuple(arguments.bandwidth)
    return replace(method, bandwidth=widths if len(widths) > 1 else widths[0])


def _reading_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise CateError(f"`--read` is {quote(text)}. Give a name and a value: `sheet=2019`.")
    try:
        return name, value if name in _TEXT_READING_OPTIONS else json.loads(value)
    except ValueError:
        return name, value

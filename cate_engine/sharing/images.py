"""Figures as PNG, SVG and PDF without a browser window, through kaleido and a Chrome."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from cate_engine.errors import CateError
from cate_engine.figures.theme import print_scale
from cate_engine.notes import quote
from cate_engine.progress import Progress

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

FORMATS = ("png", "svg", "pdf")
_SCREEN_WIDTH = 900
_OFFLINE = ("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND")


def render(figures: Mapping[str, Figure], progress: Progress) -> dict[str, bytes]:
    """Each figure in each format, by file name. A `CateError` says what is missing."""
    try:
        from kaleido.errors import ChromeNotFoundError
    except ImportError as error:
        raise CateError(
            "PNG, SVG and PDF need kaleido and Chrome. In cate-engine's source folder, run "
            '`pip install ".[kaleido]"`, or anywhere `pip install kaleido`.'
        ) from error
    logging.getLogger("choreographer").setLevel(logging.CRITICAL)
    try:
        return asyncio.run(_render(figures, progress))
    except ChromeNotFoundError as error:
        raise CateError(
            "PNG, SVG and PDF need Chrome or Chromium, and none was found. Install one, or set "
            "`BROWSER_PATH` to it."
        ) from error
    except Exception as error:  # Chrome fails in many ways, and the numbers are still good
        raise CateError(
            f"Chrome could not draw the figures ({quote(error)}). Check that it starts, or save "
            "them from the report."
        ) from error


async def _render(figures: Mapping[str, Figure], progress: Progress) -> dict[str, bytes]:
    from choreographer.browsers import Chromium
    from kaleido import Kaleido

    class OfflineChromium(Chromium):
        def get_cli(self) -> Sequence[str]:
            return [*super().get_cli(), *_OFFLINE]

    images = {}
    # Left to itself, kaleido fetches MathJax from another host.
    async with Kaleido(mathjax=False, browser_cls=OfflineChromium) as browser:
        for done, (name, figure) in enumerate(figures.items()):
            progress(done / len(figures), "Drawing the images")
            size = {"width": figure.layout.width or _SCREEN_WIDTH, "height": figure.layout.height}
            for kind in FORMATS:
                scale = print_scale(figure) if kind == "png" else 1
                options = {"format": kind, "scale": scale, **size}
                images[f"{name}.{kind}"] = await browser.calc_fig(figure, options)
    return images

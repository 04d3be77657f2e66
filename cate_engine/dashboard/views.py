"""Run a view in the background and draw it, with the buttons that take it away."""

from dataclasses import replace
from typing import Any

import streamlit as st
from plotly.graph_objects import Figure

from cate_engine.api import scores_of
from cate_engine.dashboard.notices import errors_shown
from cate_engine.dashboard.page import theme, window_is_large
from cate_engine.dashboard.state import Choices, Fitted, Workspace
from cate_engine.dashboard.waiting import compute
from cate_engine.dashboard.widgets import Form
from cate_engine.data.samples import SAMPLES
from cate_engine.figures.options import FigureOptions
from cate_engine.figures.theme import SIZES, chart_config
from cate_engine.sharing.run import Shown, run_view
from cate_engine.sharing.view import View

_MANY_ROWS = 200_000
_SIZES = {"screen": "Screen", "slide": "Slide, 16:9", "column": "One column of a paper"}
_STYLES = {None: "As the page", "light": "Light", "dark": "Dark", "greyscale": "Greyscale"}


def result_of(workspace: Workspace, fitted: Fitted, view: View, slot: str) -> Shown | None:
    """The view's numbers, or None after drawing progress or an error. Its look costs no rerun."""
    bare = replace(view, figure=FigureOptions())
    shown = compute(
        workspace,
        slot,
        (fitted, bare),
        lambda progress: run_view(fitted.fit, bare, progress),
        {"band": "Estimating", "test": "Testing", "scan": "Scanning"}[view.kind],
        heavy=is_heavy(fitted, view),
        remember=True,
    )
    return None if shown is None else replace(shown, view=view)


def is_heavy(fitted: Fitted, view: View) -> bool:
    """Whether the view keeps every core busy, and so must take its turn."""
    if view.kind != "band":
        return view.variance == "bootstrap" or len(scores_of(fitted.fit).study) > _MANY_ROWS
    methods = (view.method, *view.compare)
    return any(hasattr(method, "replicates") for method in methods)


def true_effect(fitted: Fitted, view: View) -> Any:
    """The simulated sample's true curve, where it is the thing that this view estimates."""
    sample = SAMPLES.get(fitted.analysis.sample or "")
    if sample is None or fitted.analysis.steps or view.by != tuple(sample.by[:1]):
        return None
    roles = ("outcome", "treatment", "treated", "control", "instrument", "weights", "trim")
    same = all(fitted.options.get(role) == sample.fit_options.get(role) for role in roles)
    return sample.truth if same and not getattr(view.method, "slope", False) else None


def draw(figure: Figure, key: str, alt: str) -> None:
    width: Any = "stretch" if figure.layout.width is None else "content"
    # Streamlit would squeeze a slide and crop its title, so the style sheet scales it instead.
    is_slide = figure.layout.width == SIZES["slide"].width
    st.container(key=f"{'slide' if is_slide else 'figure'}-{key}").plotly_chart(
        figure, width=width, theme=None, config=chart_config(figure), key=key, alt=alt
    )


def draw_shown(
    fitted: Fitted, shown: Shown, key: str, *, as_page: bool, may_widen: bool = True
) -> None:
    """Draw a view's figure. With `as_page` it takes the page's theme and not its own."""
    look: Choices = {"theme": theme()} if as_page else {}
    if may_widen and shown.view.figure.size == "screen" and window_is_large():
        look["size"] = "wide"
    with errors_shown():
        draw(shown.figure(truth=true_effect(fitted, shown.view), **look), key, shown.caption)


def choose_figure(page: Choices, prefix: str) -> FigureOptions:
    """The popover of titles, size and style, and the buttons that save the chart."""
    form = Form(page, prefix)
    with st.popover(
        "Figure", icon=":material/tune:", help="Edit the title, labels, size and style."
    ):
        texts = {
            name: form.text(
                name, label, "Leave it empty to have it written for you.", placeholder="Automatic"
            )
            for name, label in (
                ("title", "Title"),
                ("x_label", "Horizontal axis"),
                ("y_label", "Vertical axis"),
            )
        }
        hint = "The shape and the type size of the figure, here and in the saved image."
        size = form.select("size", "Size", _SIZES, hint, "screen")
        style = form.select("style", "Style", _STYLES, "Greyscale is for print without colour.")
    save_buttons()
    wording: dict[str, Any] = {name: text or None for name, text in texts.items()}
    return FigureOptions(**wording, size=size, theme=style or "light")


def save_buttons() -> None:
    """The buttons that page.js makes save the page's chart."""
    for image, hint in (("PNG", "a picture at print resolution"), ("SVG", "an editable drawing")):
        st.button(
            image,
            key=f"save-{image.lower()}",
            icon=":material/download:",
            help=f"Save the chart as {hint}.",
        )


def pin_button(workspace: Workspace, view: View, key: str) -> None:
    pinned = view in workspace.pins
    st.button(
        "Unpin" if pinned else "Pin",
        key=f"pin-{key}",
        icon=":material/keep_off:" if pinned else ":material/keep:",
        on_click=workspace.unpin if pinned else workspace.pin,
        args=(view,),
        help="Pinned views go into the report and the other downloads on the Share page.",
    )


def caption_button(shown: Shown, key: str = "caption") -> None:
    hint = "A caption to copy into your paper."
    with st.popover("Caption", icon=":material/notes:", help=hint, key=key):
        st.code(shown.caption, language=None, wrap_lines=True, width=520)

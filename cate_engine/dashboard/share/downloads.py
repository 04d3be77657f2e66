"""The Share page's pinned views and its downloads, each built only when it is asked for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import streamlit as st

from cate_engine.dashboard.notices import show_notes
from cate_engine.dashboard.page import go_to
from cate_engine.dashboard.share.restoring import open_view
from cate_engine.dashboard.state import Fitted, Workspace
from cate_engine.dashboard.views import caption_button, draw_shown, result_of, true_effect
from cate_engine.dashboard.widgets import Form
from cate_engine.data.samples import SAMPLES
from cate_engine.messages import to_plain
from cate_engine.notes import quote
from cate_engine.sharing.exports import scores_csv, view_csv
from cate_engine.sharing.methods import methods_paragraph
from cate_engine.sharing.report import report_html
from cate_engine.sharing.run import Shown
from cate_engine.sharing.script import script_of
from cate_engine.sharing.view import View


def show_views(workspace: Workspace, fitted: Fitted) -> list[Shown] | None:
    """Draw the pins, or else what each page showed last. None while any is being computed."""
    views = workspace.pins or list(workspace.latest.values())
    if not workspace.pins:
        instead = " Until then, the downloads hold what each page showed last." * bool(views)
        st.info(f"Nothing is pinned yet. Press **Pin** on any curve, heatmap or test.{instead}")
    results: list[Shown] = []
    waiting = False
    for place, view in enumerate(views):
        with st.container(border=True, key=f"view-{place + 1}", gap="xsmall"):
            heading = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
            heading.markdown(view.describe(), width="stretch")
            # One at a time, so that a long list does not fill the queue.
            shown = None if waiting else result_of(workspace, fitted, view, f"pin-{place}")
            job = workspace.jobs.get(f"pin-{place}")
            waiting |= shown is None and job is not None and job.error is None and not job.cancelled
            if shown is not None:
                results.append(shown)
                draw_shown(fitted, shown, f"pin-{place}", as_page=view.figure.theme == "light")
                st.markdown(shown.verdict)
                show_notes(note for note in shown.notes if note.serious)
            elif not waiting:
                st.caption("This view is left out of the downloads.")
            with heading:
                _view_buttons(workspace, fitted, view, place, shown, len(results))
    return None if waiting else results


def _view_buttons(
    workspace: Workspace, fitted: Fitted, view: View, place: int, shown: Shown | None, number: int
) -> None:
    if shown is not None:
        caption_button(shown, key=f"caption-{place}")
        hint = "The numbers behind this figure."
        _download("CSV", f"view-{number}.csv", partial(view_csv, shown), hint)
    if st.button("Open", key=f"open-{place}", help="Set this view's page to it, to change it."):
        go_to(open_view(workspace, fitted, view))
    if workspace.pins:
        hint = "Take this view out of the downloads."
        st.button("Unpin", key=f"unpin-{place}", on_click=workspace.unpin, args=(view,), help=hint)


def offer_downloads(workspace: Workspace, fitted: Fitted, results: list[Shown]) -> None:
    fit = fitted.fit
    analysis = replace(fitted.analysis, views=tuple(shown.view for shown in results))
    known = next((view for view in analysis.views if true_effect(fitted, view)), None)

    def report() -> str:
        return report_html(
            fit,
            results,
            analysis=analysis,
            include_rows=bool(workspace.page("share").get("rows")),
            truth=true_effect(fitted, known) if known else None,
            truth_over=known.by[0] if known else None,
            notes=[workspace.data_note] if workspace.data_note else [],
        )

    def offer(label: str, name: str, make: Callable[[], str | bytes], about: str) -> None:
        with st.container(gap="xxsmall"):
            _download(label, name, make, about, wide=True)
            st.caption(about)

    data = quote(PurePath(analysis.data).name)
    about = "One file that opens offline: figures, verdicts, diagnostics and methods."
    offer("Report", "report.html", report, about)
    hint = "Adds the most influential rows to the report; leave it off if they are confidential."
    Form(workspace.page("share"), "share").toggle("rows", "Include individual rows", hint)
    about = f"Keep it beside {data}, to get all of this back here or with `cate-engine run`."
    offer("Analysis file", "analysis.json", analysis.to_json, about)
    about = "A short script that gives the same numbers."
    offer("Python script", "analysis.py", partial(script_of, analysis), about)
    offer("Scores", "scores.csv", partial(scores_csv, fit), "Each row's score, as CSV.")
    if sample := SAMPLES.get(analysis.sample or ""):
        about = "The script and `cate-engine run` read it from their own folder."
        offer("Sample data", sample.path.name, sample.path.read_bytes, about)
    with st.popover("Methods paragraph", help="Written from the settings used.", width="stretch"):
        st.code(to_plain(methods_paragraph(fit, results)), None, wrap_lines=True, width=620)


def _download(
    label: str, name: str, make: Callable[[], str | bytes], hint: str, wide: bool = False
) -> None:
    kinds = {".html": "text/html", ".json": "application/json", ".csv": "text/csv"}
    st.download_button(
        label,
        make,
        file_name=name,
        mime=kinds.get(PurePath(name).suffix, "text/plain"),
        key=f"download-{name}",
        help=hint,
        on_click="ignore",
        type="primary" if name.endswith(".html") else "secondary",
        icon=":material/download:",
        width="stretch" if wide else "content",
    )

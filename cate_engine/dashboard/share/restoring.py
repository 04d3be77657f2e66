"""Put the pages back as an analysis file describes them."""

from copy import deepcopy
from dataclasses import replace

from cate_engine.api import scores_of
from cate_engine.dashboard.charts.estimators import dial_key, use_method
from cate_engine.dashboard.state import Choices, Fitted, Workspace
from cate_engine.sharing.analysis import Analysis
from cate_engine.sharing.view import View
from cate_engine.smoothers.contract import Smoother
from cate_engine.smoothers.variables import variable_of


def restore(workspace: Workspace, analysis: Analysis) -> None:
    """Every view is pinned, and each page opens on the first that belongs to it."""
    workspace.forget_choices()
    workspace.set_fit(None)
    workspace.reading = deepcopy(dict(analysis.reading))
    workspace.steps = [deepcopy(dict(step)) for step in analysis.steps]
    workspace.model = deepcopy(dict(analysis.fit))
    workspace.page("model").update(data=workspace.data_key, file=workspace.sha256)
    workspace.pins = list(analysis.views)
    workspace.fit_wanted = workspace.views_wanted = True


def open_pins(workspace: Workspace, fitted: Fitted) -> None:
    """After a restored fit, which tells the categories from the continuous variables."""
    workspace.views_wanted = False
    for view in reversed(workspace.pins):
        open_view(workspace, fitted, view)


def open_view(workspace: Workspace, fitted: Fitted, view: View) -> str:
    """Set a page's controls to this view, and return that page's title."""
    if view.kind != "band":
        if view.kind == "test":
            workspace.page("tests").update(
                by=list(view.by), degree=view.degree, test=view.test, variance=view.variance
            )
        return "Tests"
    covariates = scores_of(fitted.fit).study.covariates
    is_heatmap = len(view.by) > 2 or any(
        name in covariates and not variable_of(covariates[name], name).is_grouping
        for name in view.by[1:]
    )
    name = "heatmap" if is_heatmap else "curve"
    page = workspace.choices[name] = {}
    figure = view.figure
    page.update(
        level=view.level,
        side=view.side,
        quantity="slope" if getattr(view.method, "slope", False) else view.quantity,
        limits=dict(view.limits or {}),
        title=figure.title,
        x_label=figure.x_label,
        y_label=figure.y_label,
        size="screen" if figure.size == "wide" else figure.size,
        slice=figure.slice,
        style=None if figure.theme == "light" else figure.theme,
    )
    if is_heatmap:
        page.update(zip(("across", "up", "third"), view.by, strict=False))
        page.update(view=figure.view, band="uniform" if figure.uniform else "pointwise")
    else:
        page.update(variable=view.by[0], uniform=figure.uniform, pointwise=figure.pointwise)
        _open_comparison(page, view)
    _open_method(page, view.method, view.by)
    return name.capitalize()


def _open_comparison(page: Choices, view: View) -> None:
    page["search"] = bool(getattr(view.method, "search", None))
    if len(view.by) > 1:
        page.update(compare="split", split=view.by[1])
    if not view.compare:
        return
    if view.arrangement == "scrub":
        page["scrub"] = True
    elif view.arrangement == "overlay":
        page.update(compare="overlay", overlay=[type(other).__name__ for other in view.compare])
        for other in view.compare:
            _open_method(page, other, view.by)
    elif view.method is not None:
        settings = [getattr(other, other.dial_field) for other in view.compare]
        page.update(
            {"compare": "multiples", f"multiples {dial_key(view.method, view.by)}": settings}
        )


def _open_method(page: Choices, method: Smoother | None, by: tuple[str, ...]) -> None:
    if method is None:
        return
    use_method(page, replace(method, **{method.dial_field: None}))
    if (setting := getattr(method, method.dial_field)) is not None:
        page["dials"][dial_key(method, by)] = setting

"""Curve: the effect over one variable, with its bands."""

from cate_engine.dashboard.charts.axes import axes_of
from cate_engine.dashboard.charts.curve import show_curve
from cate_engine.dashboard.model.fitting import require_fit
from cate_engine.dashboard.page import set_up

workspace = set_up("Curve")
fitted = require_fit(workspace)
show_curve(workspace, fitted, axes_of(workspace, fitted))

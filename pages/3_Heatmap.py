"""Heatmap: the effect over two variables, with its bounds."""

from cate_engine.dashboard.charts.axes import axes_of
from cate_engine.dashboard.charts.heatmap import show_heatmap
from cate_engine.dashboard.model.fitting import require_fit
from cate_engine.dashboard.page import set_up

workspace = set_up("Heatmap")
fitted = require_fit(workspace)
show_heatmap(workspace, fitted, axes_of(workspace, fitted))

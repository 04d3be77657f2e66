"""Tests: does the effect vary at all, and along what?"""

import streamlit as st

from cate_engine.dashboard.charts.axes import axes_of
from cate_engine.dashboard.heterogeneity.scan import show_scan
from cate_engine.dashboard.heterogeneity.wald import choose_test, show_test
from cate_engine.dashboard.model.fitting import require_fit
from cate_engine.dashboard.page import link, set_up

workspace = set_up("Tests")
fitted = require_fit(workspace)
axes = axes_of(workspace, fitted)
if not axes.covariates:
    st.info("This fit has no covariates for the effect to vary along. Add some, and fit again.")
    link("Model", "Go to the Model page", ":material/arrow_forward:")
    st.stop()

joint, each = st.columns([3, 2], gap="large")
with joint:
    st.markdown("#### Does the effect vary at all?", anchors=False)
    if view := choose_test(workspace, axes):
        show_test(workspace, fitted, view)
with each:
    st.markdown("#### Along which variables?", anchors=False)
    show_scan(workspace, fitted)

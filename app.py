"""The first page: open a file or a sample, see how it was read, and correct it."""

import streamlit as st

from cate_engine.dashboard import data_changes, data_opening, data_reading, data_steps, data_table
from cate_engine.dashboard.loading import load_table
from cate_engine.dashboard.page import set_up

workspace = set_up("Data")

if not workspace.sha256:
    _, middle, _ = st.columns([1, 12, 1])
    with middle:
        data_opening.welcome()
        data_opening.uploader(workspace, roomy=True)
        st.markdown("##### Or start from a sample")
        data_opening.sample_cards(workspace)
        data_opening.saved_analysis(workspace)
else:
    controls, main = st.columns([1, 2.7], gap="medium")
    with controls, st.container(key="controls"):
        data_opening.uploader(workspace)
        tools = st.container(gap="xsmall")
    with main:
        top = st.container()
        table = load_table(workspace)
        if table is None:
            data_changes.recovery(workspace)
        else:
            data_changes.remember_success(workspace)
            data_reading.notes(workspace)
            data_table.columns_and_preview(workspace, table)
        with top:
            data_table.heading(workspace, table)
    with tools:
        data_reading.table_choice(workspace)
        data_reading.file_options(workspace)
        if workspace.raw is not None:
            data_reading.column_options(workspace, workspace.raw)
        if table is not None:
            data_steps.row_filter(workspace, table)
            data_steps.two_levels(workspace, table)
        data_changes.change_list(workspace)
        data_opening.saved_analysis(workspace)
    st.markdown("##### Samples")
    data_opening.sample_cards(workspace)

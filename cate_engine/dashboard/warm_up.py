"""Load the learners and the figures while the first visitor reads the first page."""

import numpy as np
import pandas as pd
import streamlit as st

from cate_engine.api import fit
from cate_engine.dashboard.jobs import HEAVY, Job
from cate_engine.progress import Progress


@st.cache_resource(show_spinner=False)
def warm_up() -> None:
    """Once a server. As a job of the fits' lane, so that no fit meets a half-loaded library."""
    Job("warm-up", _rehearse, "Starting", HEAVY)


def _rehearse(progress: Progress) -> None:
    x, y, coin = np.random.default_rng(0).standard_normal((3, 300))
    table = pd.DataFrame({"x": x, "y": y, "d": coin > 0})
    rehearsal = fit(table, outcome="y", treatment="d", covariates=["x"], folds=2, n_jobs=1)
    rehearsal.cate("x").figure().to_json()

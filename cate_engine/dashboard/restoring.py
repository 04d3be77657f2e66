"""Put the pages back as an analysis file describes them."""

from copy import deepcopy
from typing import TYPE_CHECKING

from cate_engine.dashboard.state import Workspace

if TYPE_CHECKING:
    from cate_engine.sharing.analysis import Analysis


def restore(workspace: Workspace, analysis: "Analysis") -> None:
    workspace.forget_choices()
    workspace.set_fit(None)
    workspace.reading = deepcopy(dict(analysis.reading))
    workspace.steps = deepcopy(list(analysis.steps))
    workspace.model = deepcopy(dict(analysis.fit))
    workspace.pins = list(analysis.views)
    workspace.fit_wanted = True


def first_page(analysis: "Analysis") -> str:
    return "Curve"

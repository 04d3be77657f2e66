from cate_engine.dashboard.page import set_up

workspace = set_up("Diagnostics")

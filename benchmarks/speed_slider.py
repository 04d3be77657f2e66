"""Slider release to redrawn chart in Chromium, beside a bare fragment; and a sample's first click.

python -m benchmarks.speed_slider [--moves 16]
"""

import argparse
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser

from benchmarks.browser import Visitor, chromium, serve
from cate_engine.data.samples import SAMPLES

_BARE_FRAGMENT = """
import numpy as np, plotly.graph_objects as go, streamlit as st

@st.fragment
def chart():
    x = np.linspace(0, 1, 201)
    figure = go.Figure(go.Scatter(x=x, y=np.sin(st.slider("Bandwidth", 1, 17, 9) * x)))
    st.container(key="chart").plotly_chart(figure)

st.container(key="menu").text("A bare fragment")
chart()
"""
_POSITIONS = 17


def latencies(visitor: Visitor, moves: int, earlier: int = 0) -> list[float]:
    """Seconds for each move, to positions that are new for as long as there are any."""
    seconds = []
    for move in range(earlier + 1, earlier + moves + 1):
        visitor.chart()
        position = (_POSITIONS // 2 + 5 * move) % _POSITIONS
        seconds.append(visitor.drag(0.02 + 0.96 * position / (_POSITIONS - 1)))
    return seconds


def bare_latencies(browser: Browser, moves: int) -> list[float]:
    with TemporaryDirectory() as folder:
        script = Path(folder) / "bare.py"
        script.write_text(_BARE_FRAGMENT)
        with serve(script) as server:
            visitor = Visitor(browser, server.url)
            seconds = latencies(visitor, moves)
            visitor.leave()
    return seconds


def click_to_curve(visitor: Visitor, sample: str) -> float:
    visitor.go("Data")
    start = time.perf_counter()
    visitor.page.locator(f".st-key-result-{sample} button").filter(visible=True).click()
    visitor.page.wait_for_function("document.querySelector('.st-key-chart .trace')", polling=20)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    # Past 16 moves a position comes round again, and its band is remembered.
    parser.add_argument("--moves", type=int, default=_POSITIONS - 1)
    moves = parser.parse_args().moves
    with chromium() as browser:
        timings = {"Bare fragment": bare_latencies(browser, moves)}
        with serve() as server:
            visitor = Visitor(browser, server.url)
            time.sleep(3)  # a person reads the first page
            clicks = {sample: click_to_curve(visitor, sample) for sample in SAMPLES}
            timings["Curve"] = latencies(visitor, moves)
            visitor.go("Heatmap")
            timings["Heatmap"] = latencies(visitor, moves)
    bare = statistics.median(timings["Bare fragment"])
    print(f"| Release to redraw, {moves} moves | Median, ms | Slowest, ms | Times the bare one |")
    print("|---|---|---|---|")
    for name, seconds in timings.items():
        median = statistics.median(seconds)
        print(f"| {name} | {1000 * median:.0f} | {1000 * max(seconds):.0f} | {median / bare:.1f} |")
    print("\n| Sample, in this order on a new server | Click to curve, s |\n|---|---|")
    for sample, elapsed in clicks.items():
        print(f"| {sample} | {elapsed:.1f} |")


if __name__ == "__main__":
    main()

"""Retake the pictures of the README and the tutorial.

python -m benchmarks.screenshots
"""

from benchmarks.browser import ROOT, Visitor, chromium, serve

IMAGES = ROOT / "docs" / "images"


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with chromium() as browser, serve() as server:
        visitor = Visitor(browser, server.url)

        def take(name: str) -> None:
            visitor.page.mouse.move(900, 2)
            visitor.page.evaluate("document.activeElement.blur()")
            visitor.page.wait_for_timeout(1500)  # tooltips fade and charts finish drawing
            visitor.page.screenshot(path=IMAGES / f"{name}.png")

        visitor.page.locator(".st-key-open-births button").filter(visible=True).click()
        visitor.sees("4,642 rows")
        visitor.settle()
        take("data")
        visitor.fit({})
        visitor.press("Find where it varies")
        take("model")
        for page in ("Curve", "Heatmap"):
            visitor.go(page)
            visitor.chart()
            take(page.lower())
            visitor.press("Pin")
        for page in ("Tests", "Diagnostics", "Share"):
            visitor.go(page)
            take(page.lower())


if __name__ == "__main__":
    main()

"""How quickly the served dashboard answers, in real Chromium: python tests/benchmarks/dashboard.py

Prints each time beside its target, and exits with 1 if one is missed.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "dashboard"))

from driver import MARK, Visitor, launch, serving

FIRST_SCREEN_S = 5.0
SELECTION_S = 0.3
OPENINGS = 3
# Rows of single modes of the plate, so that each click moves the mark.
ROWS = (3, 4, 5, 0, 4, 3, 0)

# Timed inside the page: from the click to the first frame in which the plot marks that mode.
SELECT = f"""async (row) => {{
    const hz = Number(row.cells[1].textContent), start = performance.now()
    row.click()
    do await new Promise(requestAnimationFrame)
    while (!(Math.abs(({MARK})("CMIF") / hz - 1) < 0.005))
    return (performance.now() - start) / 1000
}}"""


def opening(browser, url):
    """A visitor with an empty cache, and the seconds until the table and the plot are drawn."""
    visitor, start = Visitor(browser, animated=True), time.perf_counter()
    visitor.open(url)
    return visitor, time.perf_counter() - start


def selection(visitor):
    return statistics.median(visitor.rows.nth(row).evaluate(SELECT) for row in ROWS)


def measure(browser, url):
    """Each figure's name, seconds and target."""
    times = []
    for _ in range(OPENINGS):
        visitor, seconds = opening(browser, url)
        times.append(seconds)
        visitor.context.close()
    yield "First screen", statistics.median(times), FIRST_SCREEN_S

    first, _ = opening(browser, url)
    yield "Selection", selection(first), SELECTION_S

    first.press("Pause")  # its animation would take a core from the server, which a real visitor's does not
    first.press("Settings")
    first.type("Resamples", "10000")
    expect(first.status).to_contain_text("Bootstrap")
    second, seconds = opening(browser, url)
    selecting = selection(second)
    if "Bootstrap" not in first.status.locator("div").last.text_content():
        raise RuntimeError("The second visitor was not served until the first one's bootstrap had ended.")
    first.press("Cancel")
    yield "Second visitor's first screen, during a bootstrap", seconds, None
    yield "Second visitor's selection, during a bootstrap", selecting, None


def main():
    missed = False
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder, "log")) as url,
        sync_playwright() as driver,
    ):
        for name, seconds, target in measure(launch(driver), url):
            late = target is not None and seconds > target
            missed |= late
            verdict = "" if target is None else f"  (target {target:g} s{', MISSED' if late else ''})"
            print(f"{name:<52}{seconds:6.2f} s{verdict}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

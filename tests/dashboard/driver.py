"""A server of our own and a visitor in Chromium, for the browser tests and the benchmark."""

import json
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from drawing import DRAWN, RECORDER
from playwright.sync_api import expect

# Generous, because it only bounds how long a failure takes on a loaded machine.
PATIENCE_MS = 120_000
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
LOOPBACK = ("localhost", "127.0.0.1")

expect.set_options(timeout=PATIENCE_MS)

# The view of the Bokeh figure whose y axis has a label that starts with `label`, once it is drawn.
FIGURE = """(label) => {
    for (const model of window.Bokeh?.documents.flatMap((document) => [...document.all_models]) ?? []) {
        if (!model.left?.some?.((axis) => String(axis.axis_label).startsWith(label))) continue
        const view = Bokeh.index.find_one_by_id(model.id)
        if (view?.el.isConnected && view.has_finished() && view.frame.bbox.width > 0) return view
    }
}"""
# The x of the orange line by which a frequency plot marks the selection.
MARK = f"""(label) => ({FIGURE})(label)?.model.renderers
    .findLast((r) => r.glyph?.type == "Line" && r.glyph.line_color.value == "#e8821e")
    .data_source.data.x[0]"""

# A new view's plots move while its style sheets and controls arrive, so a place counts when it recurs.
SPOT = f"""([label, x, y]) => {{
    const view = ({FIGURE})(label)
    if (!view) return
    const box = view.canvas_view.el.getBoundingClientRect()
    const down = y === null ? view.frame.bbox.vcenter : view.frame.y_scale.compute(y)
    const place = [box.left + view.frame.x_scale.compute(x), box.top + down]
    window.places = [...(window.places ?? []).slice(-3), String(place)]
    return places.length > 3 && new Set(places).size == 1 && place
}}"""

# Whether the page has drawn all that it has been sent.
IDLE = """() => [...Bokeh.documents[0].all_models].every((model) =>
    !model.type.endsWith("Figure") || (Bokeh.index.find_one_by_id(model.id)?.has_finished() ?? true))"""

# Disables a button as Python would, and enables it the moment that is drawn. React puts off its effects
# only after a slow drawing, so the clock is hurried.
FLICKER = """async (button) => {
    const models = Bokeh.documents.flatMap((document) => [...document.all_models])
    const widget = models.find((model) => model.label == button.textContent)
    const drawn = () => new Promise((resume) =>
        new MutationObserver(resume).observe(button, {attributeFilter: ["disabled"]}))
    const now = performance.now.bind(performance)
    let [ahead, step] = [0, 10]
    performance.now = () => now() + (ahead += step)
    widget.setv({disabled: true}, {sync: false})
    await drawn()
    step = 0
    widget.setv({disabled: false}, {sync: false})
    await Promise.race([drawn(), new Promise((resume) => setTimeout(resume, 2000))])
    return widget.disabled
}"""


def launch(playwright):
    """The system's Chromium, or else the one that `playwright install` fetched."""
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return playwright.chromium.launch(executable_path=found, args=[*QUIET, "--disable-gpu"])


@contextmanager
def running(command, announcement, log, **options):
    """Run a server until the block ends, and give the address that it announces. Its output goes to `log`."""
    with log.open("w") as written:
        process = subprocess.Popen(command, stdout=written, stderr=subprocess.STDOUT, **options)
    try:
        while not (found := re.search(announcement, log.read_text())):
            try:
                process.wait(0.1)
            except subprocess.TimeoutExpired:
                continue
            raise RuntimeError(f"The server ended early:\n{log.read_text()}")
        yield found.group(1)
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


def serving(log, *arguments):
    """`automodal serve` on a free port."""
    command = [sys.executable, "-m", "automodal.dashboard.cli", "serve", "--no-browser", "--port", "0"]
    return running([*command, *map(str, arguments)], r"is at (http\S+)", log)


def watched(log, *arguments, kept_seconds=0):
    """The same by way of `watched_server.py`, which says what it adds."""
    command = [
        sys.executable,
        Path(__file__).with_name("watched_server.py"),
        kept_seconds,
        "serve",
        *arguments,
    ]
    return running([*map(str, command), "--no-browser", "--port", "0"], r"is at (http\S+)", log)


def gated(log, folder, *arguments):
    """The same by way of `gated_server.py`, whose steps wait for files in `folder`."""
    command = [sys.executable, Path(__file__).with_name("gated_server.py"), folder, "serve", *arguments]
    return running([*map(str, command), "--port", "0"], r"is at (http\S+)", log)


def census(log, until=lambda analyses, frfs: True):
    """The analyses, FRFs and megabytes that a watched server counts from now on, once they satisfy `until`.

    When patience runs out, they are returned as they are.
    """
    start, deadline = len(log.read_text()), time.monotonic() + PATIENCE_MS / 1000
    while True:
        time.sleep(0.2)
        late = time.monotonic() > deadline
        if found := re.findall(r"alive: (\d+) analyses, (\d+) FRFs, (\d+) MB", log.read_text()[start:]):
            analyses, frfs, megabytes = map(int, found[-1])
            if until(analyses, frfs) or late:
                return analyses, frfs, megabytes
        elif late:
            raise RuntimeError(f"The server counts nothing:\n{log.read_text()}")


def complaints(log):
    """The lines of a server's log that ordinary use must not cause."""
    return re.findall(r".*(?:Traceback|Warning|WARNING|Error).*", log.read_text())


class Visitor:
    """One browser session at 1366 × 768. `problems` gathers console errors and outside requests.

    It asks for reduced motion unless `animated`: drawing a moving shape slows the other tests.
    Only one that is `recording` can give a `drawing`.
    """

    def __init__(self, browser, animated=False, recording=False):
        self.context = browser.new_context(
            viewport={"width": 1366, "height": 768}, reduced_motion="no-preference" if animated else "reduce"
        )
        self.context.set_default_timeout(PATIENCE_MS)
        if recording:
            self.context.add_init_script(f"{{{RECORDER}}}")
        self.context.route(self._is_outside, self._refuse)
        self.page, self.problems, self.frames = self.context.new_page(), [], []
        self.page.on(
            "console",
            lambda line: line.type == "error" and self.problems.append(f"{line.text} {line.location}"),
        )
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("websocket", self._listen)
        self.rows = self.page.get_by_role("grid", name="Modes").locator("tbody tr")
        self.selection = self.page.locator(".selection")
        self.status = self.page.locator(".status")
        self.message = self.page.locator(".message")

    @staticmethod
    def _is_outside(url):
        return urlsplit(url).scheme in ("http", "https") and urlsplit(url).hostname not in LOOPBACK

    def _refuse(self, route):
        self.problems.append(f"Outside request: {route.request.url}")
        route.abort()

    def _listen(self, socket):
        socket.on("framesent", lambda frame: self.frames.append(len(frame)))
        socket.on("framereceived", lambda frame: self.frames.append(len(frame)))

    def open(self, url):
        self.page.goto(url)
        self.arrived()
        expect(self.rows.first).to_be_visible()
        self.figure("CMIF")
        return self

    def arrived(self):
        """Wait until the server has greeted this tab, and brought back its work."""
        expect(self.page.locator(".tab[data-ready]")).to_be_attached()

    def reload(self):
        self.page.reload()
        self.arrived()

    def drawing(self, title):
        """What this view has drawn, once it is complete, without the marks of pointer and focus."""
        view = self.page.locator(f".{title.lower().replace(' ', '-')}-view")
        self.page.locator(".test-name").click()
        expect(view.get_by_text(re.compile("…$"))).to_have_count(0)
        self.page.wait_for_function(IDLE, polling=50)
        return json.loads(view.evaluate(DRAWN))

    def figure(self, label):
        return self.page.wait_for_function(FIGURE, arg=label, polling=50)

    def view(self, title):
        self.page.locator(".views").get_by_text(title, exact=True).click()
        expect(self.page.locator(f".{title.lower().replace(' ', '-')}-view")).to_be_visible()

    def press(self, name, within=None):
        scope = self.page.locator(within) if within else self.page
        scope.get_by_role("button", name=name, exact=True).click()

    def keeps_the_later_of_two_quick_changes(self):
        drop = self.page.locator(".selection-bar").get_by_role("button", name="Reject", exact=True)
        for _ in range(3):  # a button's first change can run its effects at once
            expect(drop).to_be_enabled()
            assert drop.evaluate(FLICKER) is False

    def type(self, label, text, within=None):
        field = (self.page.locator(within) if within else self.page).get_by_role("textbox", name=label)
        field.fill(text)
        field.press("Enter")

    def upload(self, *files, to="Drop your test's files"):
        """Paths, or pairs of a name and bytes."""
        as_payload = [
            {"name": file[0], "mimeType": "application/octet-stream", "buffer": file[1]}
            if isinstance(file, tuple)
            else file
            for file in files
        ]
        self.page.get_by_label(to).set_input_files(as_payload)

    def download(self, name, folder):
        with self.page.expect_download() as started:
            self.press(name)
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path

    def settled(self, name):
        """Wait until this test's modes are on screen and current."""
        expect(self.page.locator(".test-name")).to_have_text(name)
        expect(self.selection).to_contain_text("Hz")
        expect(self.status).to_have_text("")

    def frequencies(self):
        return [float(text) for text in self.rows.locator("td:nth-child(2)").all_text_contents()]

    def spot(self, label, x, y=None):
        """Where on the page a plot shows `x`, at `y` or half way up, once the layout has come to rest."""
        return self.page.wait_for_function(SPOT, arg=[label, x, y], polling=100).json_value()

    def drag(self, label, start, stop):
        first, last = self.spot(label, start), self.spot(label, stop)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        self.page.mouse.move(*last, steps=5)
        self.page.mouse.up()

    def shows_range(self, label, low, high):
        """Wait until a plot's x axis is within 2 % of this range."""
        self.page.wait_for_function(
            f"""([label, low, high]) => {{
                const range = ({FIGURE})(label)?.model.x_range
                return range && Math.hypot(range.start - low, range.end - high) < 0.02 * high
            }}""",
            arg=[label, low, high],
        )

    def marks(self, label, hz):
        """Wait until a plot marks the selection at this frequency."""
        self.page.wait_for_function(
            f"([label, hz]) => Math.abs(({MARK})(label) / hz - 1) < 0.005", arg=[label, hz]
        )

    def shape(self):
        return self.page.get_by_role("img", name="Mode shape").first

    def shape_moves(self):
        """Play the shape until its picture has changed twice."""
        self.page.get_by_role("button", name="Play").first.click()
        self.shape_is_moving()
        self.page.get_by_role("button", name="Pause").first.click()

    def shape_is_moving(self):
        for _ in range(2):
            before = self.shape().evaluate("(canvas) => canvas.toDataURL()")
            self.page.wait_for_function(
                "([canvas, before]) => canvas.toDataURL() != before",
                arg=[self.shape().element_handle(), before],
            )

"""After any change, a view is what a fresh page draws for the same result."""

import random
import re
import time
from dataclasses import replace

import numpy as np
import pytest
from drawing import differences
from driver import PATIENCE_MS, complaints, watched
from playwright.sync_api import expect

from automodal import Channel
from automodal.dashboard.pages.single_test import SECTIONS
from automodal.data import examples, export, save

TITLES = [view.title for section in SECTIONS for view in section]
STEPS, SEED = 20, 0


def small_test(name, hz, outputs, inputs, first_node):
    rng = np.random.default_rng(outputs)
    shapes, participation = (1 + rng.normal(size=(count, len(hz))) for count in (outputs, inputs))
    frf = examples.simulate(np.linspace(2, 80, 200), hz, 0.02, shapes, participation, noise=0.01, rng=rng)
    channels = [Channel(first_node + n, "+Z") for n in range(max(outputs, inputs))]
    frf = replace(frf, outputs=channels[:outputs], inputs=channels[:inputs])
    return f"{name}.uff", export(frf, "uff58")


TESTS = {
    "two inputs": small_test("two inputs", [14, 31, 40, 58], 4, 2, 1),
    "hammer": small_test("hammer", [22, 47], 1, 5, 2),
    "elsewhere": small_test("elsewhere", [18, 36, 52], 3, 1, 71),
}


@pytest.fixture(scope="module")
def url(browser, result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    save(result, folder / "start.automodal")
    with watched(folder / "log", folder / "start.automodal") as address:
        yield address
    assert complaints(folder / "log") == [], (folder / "log").read_text()


class Walker:
    """A visitor who acts, waits for the outcome, and is compared with fresh pages."""

    def __init__(self, visit, url):
        self._visit, self._url = visit, url
        self.visitor = visit(recording=True).open(url)
        self.page, self.title, self.dark, self.done = self.visitor.page, "Modes", False, []
        self._name = self.page.locator(".test-name")
        self.visitor.press("Settings")

    def act(self, action, *arguments):
        self.done.append((action, *arguments))
        getattr(self, action)(*arguments)

    def view(self, title):
        self.title = title
        self.visitor.view(title)

    def test(self, name):
        self.visitor.upload(TESTS[name])
        self.visitor.settled(name)

    def band(self, low):
        self.visitor.type("From (Hz)", str(low), within=".settings")
        self._at_rest()

    def select(self):
        self.visitor.press("›")
        self._at_rest()

    def theme(self):
        self.dark = not self.dark
        self.page.get_by_role("button", name="Toggle theme").click()
        expect(self.page.locator("body")).to_have_css("color", re.compile("255" if self.dark else r"\(0, "))

    def undo(self):
        self.visitor.press("Undo")
        self._at_rest()

    def drop(self):
        self.visitor.press("Reject", within=".selection-bar")
        self._at_rest()

    def reload(self):
        self.visitor.reload()
        self.visitor.press("Settings")

    def name(self):
        return self._name.locator("div").last.text_content()

    def fresh(self):
        """A page that has never shown anything but the present result."""
        visitor = self._visit(recording=True)
        visitor.page.goto(f"{self._url}?like={self.title}{'&theme=dark' if self.dark else ''}")
        visitor.arrived()
        visitor.press("Settings")
        return visitor

    def looks_like(self, fresh, but_for=None):
        """Wait until the pages agree; or, with `but_for`, until they differ, at such places only."""
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while True:
            found = differences(self.visitor.drawing(self.title), fresh.drawing(self.title))
            if (found and all(re.match(but_for, each) for each in found)) if but_for else not found:
                return
            if time.monotonic() > deadline:
                pytest.fail("\n".join([f"{self.title} has these differences after {self.done}:", *found]))

    def check(self):
        fresh = self.fresh()
        self.looks_like(fresh)
        fresh.page.close()

    def _at_rest(self):
        """The server answers in order, so once the settings have blinked it has begun what came before."""
        self.visitor.press("Settings")
        expect(self.page.locator(".settings")).to_be_hidden()
        self.visitor.press("Settings")
        expect(self.page.locator(".settings")).to_be_visible()
        expect(self.visitor.status).to_have_text("")


@pytest.fixture
def walker(visit, url):
    return Walker(visit, url)


def test_validation_after_another_test_and_the_modes_after_another_theme(walker):
    walker.act("view", "Validation")
    walker.visitor.figure("Error")
    walker.act("test", "elsewhere")
    walker.check()
    walker.act("view", "Modes")
    walker.visitor.figure("CMIF")
    walker.act("theme")
    walker.check()


def test_a_plot_that_is_left_stale_is_noticed(walker):
    plot = walker.visitor.figure("CMIF")
    plot.evaluate("""(plot) => {
        plot.request_paint = () => {}
        for (const view of plot.renderer_views.values()) view.set_data = async () => {}
    }""")
    walker.act("select")
    fresh = walker.fresh()
    walker.looks_like(fresh, but_for=r"/figures/\d+/glyphs/\d+/[xy]:")
    plot.evaluate("""async (plot) => {
        for (const view of plot.renderer_views.values()) {
            delete view.set_data
            if (view.glyph) await view.set_data()
        }
    }""")
    walker.looks_like(fresh, but_for=r"/figures/\d+/glyphs/\d+/placed:")
    plot.evaluate("(plot) => { delete plot.request_paint; plot.request_repaint() }")
    walker.looks_like(fresh)


@pytest.mark.slow
def test_every_view_after_each_kind_of_change(walker):
    changes = [("test", "two inputs"), ("select",), ("band", 20), ("theme",), ("test", "elsewhere")]
    # Each round passes through the same states, and a fresh page comes to each of its views only once.
    pages = {}
    for title in TITLES:
        walker.act("view", title)
        for change in changes:
            walker.visitor.drawing(title)
            walker.act(*change)
            if change in pages:
                pages[change].view(title)
            else:
                pages[change] = walker.fresh()
            walker.looks_like(pages[change])
        walker.act("theme")


@pytest.mark.slow
def test_a_random_walk_finds_no_difference(walker):
    rng = random.Random(SEED)
    for _ in range(STEPS):
        if rng.random() < 0.6:
            walker.act("view", rng.choice(TITLES))
            walker.visitor.drawing(walker.title)
        other = rng.choice([name for name in TESTS if name != walker.name()])
        actions = [("test", other)] * 2 + [("band", rng.randrange(3, 9)), ("theme",), ("reload",)]
        if "Mode " in walker.visitor.selection.locator("div").last.text_content():
            actions += [("select",), ("drop",)]
        if walker.page.get_by_role("button", name="Undo").is_enabled():
            actions.append(("undo",))
        walker.act(*rng.choice(actions))
        walker.check()

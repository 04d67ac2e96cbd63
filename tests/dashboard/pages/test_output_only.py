"""From a phone's file to modes, on a page that shows nothing that needs a force."""

import io
import re

import numpy as np
import pytest
from driver import complaints, serving
from playwright.sync_api import expect

from automodal.data import examples

PHYPHOX = '"Time (s)",' + ",".join(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")


def as_csv(heading, *columns):
    np.savetxt(text := io.BytesIO(), np.column_stack(columns), "%.8g", ",", header=heading, comments="")
    return text.getvalue()


def test_from_a_phone_s_file_to_modes(browser, visit, tmp_path):
    bridge = examples.footbridge(seconds=240, tone_hz=12.5)
    axes = bridge.responses.samples[:, [0, 3, 6]] + [0, 0, 9.81]
    times = (np.arange(len(axes)) + np.random.default_rng(0).uniform(-0.05, 0.05, len(axes))) / 50
    with serving(log := tmp_path / "log") as url:
        visitor = visit().open(url)
        visitor.upload(("Raw Data.csv", as_csv(PHYPHOX, times, axes)))
        visitor.settled("Raw Data")
        assert visitor.frequencies() == pytest.approx(bridge.frequency_hz, rel=0.01)
        expect(visitor.page.locator(".modal-mass")).to_contain_text("Unscaled")
        for title, label in (
            ("Modes", "Singular values"),
            ("Data", "Frequency"),
            ("Signals", "Signal"),
            ("Validation", "Half spectrum"),
        ):
            visitor.view(title)
            visitor.figure(label)
            expect(
                visitor.page.get_by_text(re.compile(r"FRF|CMIF|MMIF")).locator("visible=true")
            ).to_have_count(0)

        visitor.upload(("logger.csv", as_csv("time [s],left,right", times, axes[:, :2])))
        expect(visitor.message).to_contain_text("Which is the force?")
        visitor.page.locator(".answer").get_by_role("combobox").click()
        visitor.page.get_by_text("no force", exact=True).click()
        visitor.press("Read")
        expect(visitor.page.locator(".test-name")).to_have_text("logger")
        visitor.view("Modes")
        visitor.settled("logger")
        assert visitor.frequencies() == pytest.approx(bridge.frequency_hz, rel=0.01)
    assert complaints(log) == [], log.read_text()

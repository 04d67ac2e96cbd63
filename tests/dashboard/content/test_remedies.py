"""Buttons find their warnings by words, so these tests read every warning in the source of core and data."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

from automodal import FRF, steps
from automodal.dashboard import Dashboard
from automodal.dashboard.content.remedies import REMEDIES, remedies

ROOT = Path(__file__).parents[3]
# How many of the warnings in the source lead to each button, at least.
LEADING = {
    "See the signals": 4,
    "State the window": 5,
    "Choose the band": 3,
    "See the fit": 3,
    "Leave channels out": 5,
    "Check units and points": 6,
    "See the uncertainty": 3,
    "See the spectrogram": 1,
    "See the geometry": 1,
    "Set “Frequency unit”": 1,
    "Set “Sample rate”": 1,
    "Set “Variable”": 1,
}


def wording(node, constants):
    """The text in this code, with 1 for each value that is filled in."""
    if isinstance(node, ast.Constant):
        return node.value if isinstance(node.value, str) else ""
    if isinstance(node, ast.FormattedValue):
        named = constants.get(getattr(node.value, "id", None))
        return wording(named, {}) if named else "1"
    parts = (wording(child, constants) for child in ast.iter_child_nodes(node))
    return ("" if isinstance(node, ast.JoinedStr) else " ").join(parts)


def warnings_in(tree):
    """Of each `Caution(...)`: its own text or, if that is put together elsewhere, its function's and
    helpers'."""
    constants = {
        ast.unparse(line.targets[0]): line.value for line in tree.body if isinstance(line, ast.Assign)
    }
    functions = {line.name: line for line in tree.body if isinstance(line, ast.FunctionDef)}
    for scope in tree.body:
        called = {ast.unparse(node.func) for node in ast.walk(scope) if isinstance(node, ast.Call)}
        around = [scope, *(functions[name] for name in called & functions.keys())]
        for node in ast.walk(scope):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "Caution":
                own = wording(node, constants).strip()
                yield own if re.match("[A-Z]", own) else " ".join(wording(each, constants) for each in around)


@pytest.fixture(scope="module")
def warnings():
    files = [path for folder in ("core", "data") for path in (ROOT / folder).rglob("*.py")]
    return [text for path in files for text in warnings_in(ast.parse(path.read_text("utf-8")))]


def test_each_phrase_that_a_button_looks_for_is_in_a_warning(warnings):
    phrases = [phrase for each in REMEDIES.values() for phrase in each]
    assert [phrase for phrase in phrases if not any(phrase in text for text in warnings)] == []


def test_no_warning_has_lost_its_button(warnings):
    found = Counter(label for text in warnings for label in {way.label for way in remedies(text)})
    assert Counter(LEADING) - found == Counter()


def test_each_button_leads_to_a_view_and_a_control_that_exist(warnings, result):
    dashboard = Dashboard(result)
    for view, control in {(way.view, way.control) for text in warnings for way in remedies(text)}:
        dashboard.show_view(view)
        assert not control or dashboard._front._field(control) is not None


def test_a_spike_and_an_unexplained_peak_lead_to_their_frequencies(chain, result):
    H = chain.frf.H.copy()
    H[273] += 3 * abs(H).max()
    spiked = steps.prepare(FRF(chain.frf.freq_hz, H)).notices
    bare = result.drop(result.modes[1]).warnings
    for notices, hz in ((spiked, chain.frf.freq_hz[273]), (bare, chain.frequency_hz[1])):
        assert [way.hz for text in notices for way in remedies(text) if way.hz] == [
            pytest.approx(hz, rel=0.01)
        ]

"""Programs written against a release keep working: its names, arguments and flags are only added to."""

import json
import runpy
from pathlib import Path

import pytest

from automodal import identify, track
from automodal.dashboard import Analysis
from automodal.data import examples

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(params=["version_1", "version_2"])
def released(request):
    return json.loads((FIXTURES / request.param / "interface.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def now():
    described = runpy.run_path(str(FIXTURES / "make_interface.py"))
    return described["names"](lambda *member: True) | described["flags"]()


@pytest.fixture(scope="module")
def result():
    return identify(examples.chain().frf, resamples=5)


def by_position(parameters):
    return parameters[: next((n for n, each in enumerate(parameters) if each.startswith("*")), None)]


def takes_the_same_calls(then, now):
    kept = set(then) - {"*"} <= set(now) and by_position(now)[: len(by_position(then))] == by_position(then)
    return kept and all("=" in each or each.startswith("*") for each in set(now) - set(then))


def test_every_name_and_flag_is_still_there(released, now):
    assert [key for key in released if key not in now] == []


def test_every_call_keeps_its_meaning_and_defaults(released, now):
    calls = {key: then for key, then in released.items() if " " not in key and key in now and then}
    assert {key: now[key] for key, then in calls.items() if not takes_the_same_calls(then, now[key])} == {}


def test_every_flag_keeps_its_form_and_choices(released, now):
    flags = {key: then for key, then in released.items() if " " in key}
    assert [key for key, then in flags.items() if not set(then) <= set(now.get(key, ()))] == []
    commands = {key.split()[1] for key in flags}
    needed = {key for key, form in now.items() if " " in key and "required=True" in form[0]}
    assert {key for key in needed - flags.keys() if key.split()[1] in commands} == set()


def test_what_is_returned_under_no_public_name_keeps_its_attributes(result):
    tracking = track([result] * 4, baseline=3)
    first, analysis = tracking.tracks[0], Analysis(result)
    promised = [
        (result.fit_quality(), "error correlation"),
        *(
            (step.modes, "poles frequency_hz damping_ratio contribution __len__")
            for step in (result.exhaustive, result.bootstrap)
        ),
        (first, "number frequency damping tests modes mac merged"),
        (first.frequency, "values intervals baseline effect limits shifted stepped flagged"),
        (analysis.data, "method band"),
        (analysis.exhaustive, "exhaustive_order"),
        (analysis.clustering, "fix_coalescent"),
        (analysis.trimming, "trim_correlation"),
        (analysis.classification, "max_damping"),
        (analysis.bootstrap, "bootstrap_order resamples seed output chosen"),
        (analysis.refinement, "min_share accept drop"),
    ]
    assert [name for value, names in promised for name in names.split() if not hasattr(value, name)] == []

"""A test and a result in a notebook."""

from dataclasses import replace

import pandas as pd
import pytest

from automodal import identify
from automodal.common.notices import Caution
from automodal.data import examples


@pytest.fixture(scope="module")
def result():
    frf = replace(examples.chain().frf, name="<b>rig</b>", notices=("A <note>.", Caution("A <warning>.")))
    return identify(frf, resamples=5)


def test_the_table_makes_a_data_frame_of_numbers(result):
    table = pd.DataFrame(result.table())
    assert table["mode"].tolist() == [1, 2, 3]
    assert table["frequency_hz"].tolist() == [mode.frequency_hz for mode in result.modes]
    assert tuple(table.loc[1, ["damping_low", "damping_high"]]) == result.modes[1].damping_interval


def test_summaries_put_warnings_first_and_keep_text_as_text(result):
    for html, fact in (
        (result.frf._repr_html_(), "0 to 80 Hz, 801 lines"),
        (result._repr_html_(), f">{result.modes[2].frequency_hz:#.6g}<"),
    ):
        places = [html.index(part) for part in ("&lt;b&gt;rig", "&lt;warning&gt;", fact, "&lt;note&gt;")]
        assert places == sorted(places)
    unsure = replace(result.modes[0], notices=(Caution("It leaks."),))
    html = replace(result, refinement=replace(result.refinement, modes=(unsure,)))._repr_html_()
    assert html.index("Mode 1: It leaks.") < html.index("<table") and html.count("It leaks.") == 1

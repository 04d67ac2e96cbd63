"""The spectra that are drawn of records without a force, and every view and the report with such a test."""

import holoviews as hv
import numpy as np
import pytest

from automodal import Responses, identify
from automodal.ambient.half_spectra import half_spectra
from automodal.dashboard import Dashboard, plots, report
from automodal.dashboard.content import spectral
from automodal.dashboard.pages.single_test import SECTIONS
from automodal.data import examples


def test_white_noise_is_drawn_at_its_spectral_density():
    frf = half_spectra([Responses(3 * np.random.default_rng(0).standard_normal(20_000), 50)])
    density = 3**2 / 25
    assert np.mean(spectral.singular_values(frf)[1] ** 2) == pytest.approx(density, rel=0.05)
    times, hz, size = spectral.spectrogram(frf.ambient.recordings[0], 20)
    assert np.mean(size**2) == pytest.approx(density, rel=0.05)
    assert (times.mean(), hz[-1]) == pytest.approx((200, 20), rel=0.03)


@pytest.mark.parametrize("setups", [[[0]], [[0, 6, 1], [0, 6, 2]]], ids=["one channel", "two set-ups"])
def test_every_view_and_the_report_draw_it(setups):
    whole = examples.footbridge(seconds=120).responses
    records = [
        Responses(whole.samples[:, own], 50, outputs=[whole.outputs[n] for n in own]) for own in setups
    ]
    result = identify(records, resamples=10)
    dashboard, labels = Dashboard(result), set()
    for view in (view for section in SECTIONS for view in section):
        dashboard.show_view(view.title)
        curves = (layer for plot in dashboard._front._plots for layer in plot.layers)
        labels |= {layer.label for layer in curves if isinstance(layer, hv.Curve)}
    labels |= {layer.label for layer in plots.stabilization(result)}
    assert {"Singular value 1", "Singular values"} <= labels
    assert [label for label in labels if label.startswith(("CMIF", "MMIF", "Input"))] == []
    assert (dashboard.analysis.error, dashboard.analysis.note) == (None, "")
    assert "half spectrum is" in report(result)

"""The peak finder against SciPy's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import find_peaks

from automodal.common.peaks import prominent_peaks, span


@settings(max_examples=200)
@given(values=st.lists(st.integers(0, 8), min_size=1, max_size=40), least=st.integers(1, 5))
def test_peaks_prominences_and_widths_are_scipys(values, least):
    values = np.array(values, float)
    places, found = find_peaks(values, prominence=least, width=0, rel_height=0.4)
    peaks, prominences = prominent_peaks(values, least)
    assert (peaks.tolist(), prominences.tolist()) == (places.tolist(), found["prominences"].tolist())
    for peak, prominence, *edges in zip(
        peaks, prominences, found["left_ips"], found["right_ips"], strict=True
    ):
        assert span(values, peak, values[peak] - 0.4 * prominence) == pytest.approx(edges)

"""What step VI asks of this package, for a test with records, with a stated window, or with neither.

Modes come in over the channels of `Prepared.data`, with their poles as the FRF has them.
"""

from dataclasses import replace

import numpy as np

from ..common.arrays import Array, squared
from ..model.modeset import ModeSet
from ..model.records import Setup
from ..model.windows import SMEAR
from ..preparation.prepared import Prepared
from ..signals.impact import DECAYED, needed_window
from .averaged import Averaged
from .bands import Scatter, fit_all, groups, unfitted_band, with_rows
from .evidence import echoes
from .pieces import Source
from .recorded import Recorded
from .review import Review, review
from .sources import has_records, into_source, out_of_source, reduced, taper_seconds
from .suspicion import calibrated, few_lines_wide, rules_out, suspected
from .tapers import block_seconds, kernel

# A peak is left to the ordinary fit, which sees the whole band, if its window lowers it by less than this
# share of its random error, or by less than any test could tell.
NOTABLE_BIAS, NEGLIGIBLE = 0.2, 1e-4
# A record that should be periodic is not, if transients hold this share of a peak's power, and this many
# times what noise would give them.
TRANSIENT_SHARE, BEYOND_NOISE = 1e-4, 10
# What share of the noise at a resonance each estimator takes to lie on the force.
ON_THE_FORCE = {"H1": 0.0, "Hv": 0.5, "H2": 1.0}


def reviewed(prepared: Prepared, modes: ModeSet, reported: Array, real: Array) -> Review | None:
    """The modes once leakage is allowed for, if there is any. real: False for rejected candidates."""
    frf = prepared.frf
    if frf.window is None:
        return _without_splits(prepared, modes, reported, real)
    smeared = taper_seconds(frf) is not None
    ringing = frf.records is not None and any(map(_rings_on, frf.records.setups))
    if not (smeared or ringing) or not (source := _source(prepared, modes[real], reported[real])):
        return None
    # Hits that are cut short distort a peak, but smear none into another.
    start = into_source(prepared, source, modes)
    found = review(source, start, reported, real, search=smeared)
    new = reduced(prepared, out_of_source(prepared, source, found.modes))
    # Those that were not looked at keep their values to the digit.
    same = np.flatnonzero(found.modes.poles[: len(modes)] == start.poles)
    return replace(found, modes=with_rows(new, same, modes[same]))


def _without_splits(prepared: Prepared, modes: ModeSet, reported: Array, real: Array) -> Review | None:
    """With no window stated: if the peaks clearly have a Hann window's shape, one pole for each."""
    if not (seconds := block_seconds(prepared.frf)) or prepared.frf.window_decay:
        return None
    hann, chosen = Averaged(prepared, "hann", seconds, reduced=True), modes[real]
    narrow = reported[real] & few_lines_wide(chosen.poles, seconds)
    split = narrow.any() and echoes(chosen, hann.line)[narrow].any()
    if not split or not suspected(prepared, chosen, narrow).any():
        return None
    found = review(calibrated(hann, chosen, narrow), chosen, narrow, np.ones(len(chosen), bool), search=False)
    left = found.modes[found.real], narrow[found.real]
    if found.real.all() or not rules_out(prepared, seconds, *left, "hann", None):
        return None
    # The plain fit that follows needs the peaks as wide as they look.
    poles, kept = modes.poles.copy(), real.copy()
    poles.imag[real], kept[real] = found.modes.poles.imag, found.real
    return Review(replace(modes, poles=poles), kept, reported)


def refitted(
    prepared: Prepared, modes: ModeSet, reported: Array
) -> tuple[ModeSet, dict[int, Scatter | None]]:
    """Fit the reported modes that leakage has touched. Returns all modes over the scaled rows and columns,
    and for each of those its scatter in the same terms; None if the fit could not hold on to it."""
    leaking = reported & _touched(prepared, modes)
    if not leaking.any() or not (source := _source(prepared, modes, leaking)):
        return prepared.expanded(modes), {}
    start = into_source(prepared, source, modes)
    setups = prepared.frf.records.setups if prepared.frf.records else ()
    if setups and all(setup.excitation == "periodic" for setup in setups):
        # A fit from the FRF's poles can only tell where those are nearly right.
        for group in groups(source, start.poles, leaking & (-start.poles.real > SMEAR * source.line)):
            leaking[group] = _has_transient(source, start, group)
    fitted, scatters = fit_all(source, start, leaking)
    poles, found = fitted.poles.copy(), {}
    on_force = ON_THE_FORCE.get(setups[0].estimator, 0) if setups else 0
    for mode in np.flatnonzero(leaking).tolist():
        if scatter := scatters.get(mode):
            # Whether the noise lay on the force or beside it cannot be seen, so the interval spans both.
            poles[mode] -= on_force * scatter.bias
            doubt = max(on_force, 1 - on_force) * scatter.bias
            wider = complex(np.hypot(scatter.pole.real, doubt.real), np.hypot(scatter.pole.imag, doubt.imag))
            rows, columns = (scatter.shape, scatter.participation)[:: -1 if source.swapped else 1]
            scatter = replace(scatter, pole=wider, shape=rows, participation=columns)
        found[mode] = scatter
    return out_of_source(prepared, source, replace(fitted, poles=poles)), found


def _source(prepared: Prepared, modes: ModeSet, wanted: Array) -> Source | None:
    if (records := prepared.frf.records) and has_records(prepared):
        return Recorded(prepared, records.setups)
    seconds = taper_seconds(prepared.frf)
    return calibrated(Averaged(prepared, prepared.frf.window, seconds), modes, wanted) if seconds else None


def _rings_on(setup: Setup) -> bool:
    return setup.excitation == "hammer" and needed_window(setup.used, setup.block_size) < 1


def _touched(prepared: Prepared, modes: ModeSet) -> Array:
    """Which peaks of the FRF may differ from the structure's by more than a fraction of their noise."""
    frf, width = prepared.frf, -modes.poles.real
    if seconds := taper_seconds(frf):
        peaks = kernel(frf.window, seconds, np.zeros(1), modes.poles.real + 0j)[0].real
        noise = np.interp(modes.poles.imag, prepared.omega, prepared.noise)
        error = np.sqrt(noise / (width * seconds / 4)) / modes.contribution
        return 1 - peaks * width > np.maximum(NOTABLE_BIAS * error, NEGLIGIBLE)
    if frf.records is None:
        return np.zeros(len(modes), bool)
    if any(setup.excitation != "hammer" for setup in frf.records.setups):
        return np.ones(len(modes), bool)
    seconds = min(setup.block_size / setup.sample_rate for setup in frf.records.setups)
    return (width - frf.window_decay) * seconds < -np.log(DECAYED)


def _has_transient(source: Source, modes: ModeSet, group: Array) -> bool:
    fit = unfitted_band(source, modes, group)
    if fit is None:
        return False
    forced, transient, count = 0.0, 0.0, 0
    for part in fit.parts:
        driven = np.einsum("kri,ri->kr", part.raw, part.participation) @ part.shapes(fit.modes.shapes)
        forced += squared(driven).sum()
        transient += squared(part.basis.conj().T @ (part.data.values - driven)).sum()
        count += part.basis.shape[1] * driven.shape[1]
    return bool(transient > max(TRANSIENT_SHARE * forced, BEYOND_NOISE * count * fit.level))

"""What the modes reveal about the test itself, in words for the user."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..choosing.reasons import HUM
from ..choosing.window import CLOSE, overlap
from ..common.arrays import squared
from ..common.words import listed
from ..model.mode import Mode

# A delay is read from the phases of at least this many nearly real modes.
FEWEST_MODES = 4
REAL_ENOUGH = 0.8
# Their phases must follow one straight line to within this many radians, and it must turn by this many.
PHASE_SCATTER = 0.12
NOTABLE_TURN = 0.3
# Delays are tried up to this turn at the highest mode, in radians; beyond it few modes fit any line.
LARGEST_TURN = 2 * np.pi


def beside_doubts(modes: Sequence[Mode], doubtful: Sequence[Mode]) -> list[Mode]:
    """The modes, with a note on each that shares its peak with a doubtful candidate."""

    def noted(mode: Mode) -> Mode:
        if not (near := [other for other in doubtful if overlap(np.array(mode.pole), other.pole) > CLOSE]):
            return mode
        notice = (
            f"It shares its peak with the doubtful {_frequencies(near)}. If that is a mode, this one's "
            "values may be off by more than their intervals; accept it to see."
        )
        return replace(mode, notices=(*mode.notices, notice))

    return [noted(mode) for mode in modes]


def findings(modes: Sequence[Mode], rejected: Sequence[Mode]) -> tuple[str, ...]:
    """Notices on hum, drift and delay."""
    notices: list[str] = []
    if hum := [mode for mode in rejected if mode.reason == HUM]:
        notices.append(f"Mains hum at {_frequencies(hum, '.0f')} is not reported as a mode.")
    if drifting := [mode for mode in modes if mode.drift]:
        notices.append(
            f"The resonances at {_frequencies(drifting)} drift between the FRFs, as when a sensor is moved "
            "or two modes are too close to tell apart. Each is reported once, with wider intervals."
        )
    if seconds := delay(modes):
        notices.append(
            f"The responses {'lag' if seconds > 0 else 'lead'} the force by about "
            f"{1000 * abs(seconds):.2g} ms. That turns the phase of each mode, but does not move its pole."
        )
    return tuple(notices)


def _frequencies(modes: Sequence[Mode], style: str = ".4g") -> str:
    return listed(
        dict.fromkeys(format(hz, style) for hz in sorted(mode.frequency_hz for mode in modes)), "Hz"
    )


def delay(modes: Sequence[Mode]) -> float:
    """The delay T in seconds that turns the real modes' residues by exp(−iωT), or 0 if none shows."""
    # The square of a real residue is positive whatever its sign, so its phase is −2ωT.
    squares = np.array([(m.shape @ m.shape) * (m.participation @ m.participation) for m in modes])
    sizes = np.array([squared(m.shape).sum() * squared(m.participation).sum() for m in modes])
    real = abs(squares) > np.sqrt(REAL_ENOUGH) * sizes
    if real.sum() < FEWEST_MODES:
        return 0
    omega, phasors = np.array([m.pole.imag for m in modes])[real], squares[real] / abs(squares[real])
    delays = np.linspace(-LARGEST_TURN, LARGEST_TURN, 801) / omega.max()
    agreement = (np.exp(2j * np.outer(delays, omega)) @ phasors).real / len(omega)
    best = np.argmax(agreement)
    shows = agreement[best] > np.cos(2 * PHASE_SCATTER) and abs(delays[best]) * omega.max() > NOTABLE_TURN
    return float(delays[best]) if shows else 0

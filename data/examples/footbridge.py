"""A footbridge under wind and traffic that nobody measured: an output-only test."""

from dataclasses import dataclass

import numpy as np

from automodal import Channel, Geometry, InputError, Responses
from automodal.ambient.half_spectra import half_spectra
from automodal.common.arrays import Array
from automodal.model.responses import FEWEST_SAMPLES

from .example import Example
from .simulation import Seed, checked_amount, generator_of

SPAN, WIDTH, STATIONS = 40.0, 3.0, 5  # m, m, and pairs of sensors along the span
SAMPLE_RATE = 50.0
# Half-waves along the span, whether the deck twists, frequency in Hz and damping ratio.
MODES = (
    (1, False, 2.1, 0.012),
    (1, True, 4.6, 0.016),
    (2, False, 7.9, 0.009),
    (2, True, 9.7, 0.014),
    (3, False, 16.8, 0.011),
)
LEVEL = 0.01  # m/s², the RMS of each mode where it moves most
# The force's level takes a new value this often, in seconds.
GUST_SECONDS = 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OutputOnlyExample(Example):
    """An `Example` whose `frf` holds the half spectra of its `responses`. The shapes are unscaled."""

    responses: Responses


def footbridge(
    *,
    seconds: float = 600.0,
    noise: float = 0.1,
    gusts: float = 0.0,
    tone_hz: float | None = None,
    stiffness: float = 1.0,
    rng: Seed = 0,
) -> OutputOnlyExample:
    """Ten vertical accelerometers on the two edges of a simply supported deck, at 50 Hz.

    noise: the sensors' white noise over the RMS response. gusts: the standard deviation of the logarithm of
    the force's level. tone_hz: the speed of a machine on the deck. stiffness: a factor on that of all modes.
    """
    noise, gusts, generator = (
        checked_amount(noise, "noise"),
        checked_amount(gusts, "gusts"),
        generator_of(rng),
    )
    if not FEWEST_SAMPLES / SAMPLE_RATE <= seconds < np.inf:
        raise InputError(f"seconds is {seconds!r}. It must be at least {FEWEST_SAMPLES / SAMPLE_RATE:g}.")
    if not 0.5 <= stiffness <= 1.5:
        raise InputError(f"stiffness is {stiffness!r}. It must be a factor from 0.5 to 1.5.")
    if tone_hz is not None and not 0 < tone_hz < SAMPLE_RATE / 2:
        raise InputError(f"tone_hz is {tone_hz!r}. It must lie between 0 and {SAMPLE_RATE / 2:g} Hz.")
    waves, twists, hz, damping = np.array(MODES).T
    hz = hz * np.sqrt(stiffness)
    along = np.tile(np.arange(1, STATIONS + 1) / (STATIONS + 1), 2)
    side = np.repeat([-1, 1], STATIONS)
    shapes = np.sin(np.pi * np.outer(along, waves)) * side[:, None] ** twists
    count = round(seconds * SAMPLE_RATE)
    samples = LEVEL * _modal_motion(hz, damping, count, gusts, generator) @ shapes.T
    if tone_hz:
        hum = np.sin(2 * np.pi * tone_hz * np.arange(count) / SAMPLE_RATE)
        samples += LEVEL * np.outer(hum, generator.uniform(-1, 1, len(along)))
    samples += noise * samples.std() * generator.standard_normal(samples.shape)
    nodes = np.arange(1, len(along) + 1)
    edges = [(n, n + 1) for n in nodes if n % STATIONS] + [(n, n + STATIONS) for n in nodes[:STATIONS]]
    responses = Responses(
        samples,
        SAMPLE_RATE,
        outputs=tuple(Channel(node, "+Z") for node in nodes.tolist()),
        units="m/s²",
        geometry=Geometry(
            nodes, np.column_stack([SPAN * along, WIDTH / 2 * side, 0 * side]), np.array(edges)
        ),
        name="Footbridge",
    )
    frf = half_spectra([responses])
    return OutputOnlyExample(
        title=responses.name,
        description="A deck that bends and twists under wind and traffic. No force is measured.",
        frf=frf,
        frequency_hz=hz,
        damping_ratio=damping,
        shapes=shapes,
        participation=np.ones((frf.H.shape[2], len(hz))),
        responses=responses,
    )


def _modal_motion(
    hz: Array, damping: Array, count: int, gusts: float, generator: np.random.Generator
) -> Array:
    """Accelerations (count, modes) of RMS 1, cut from a longer vibration so that they ring at both ends."""
    times, f = np.arange(2 * count) / SAMPLE_RATE, np.fft.rfftfreq(2 * count, 1 / SAMPLE_RATE)[:, None]
    knots = np.arange(0, times[-1] + GUST_SECONDS, GUST_SECONDS)
    level = np.exp(gusts * np.interp(times, knots, generator.standard_normal(len(knots))))
    forces = np.fft.rfft(level[:, None] * generator.standard_normal((2 * count, len(hz))), axis=0)
    motion = np.fft.irfft(forces * f**2 / (hz**2 - f**2 + 2j * damping * hz * f), axis=0)[count:]
    return motion / motion.std(axis=0)

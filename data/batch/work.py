"""The work on one test. Bytes go in and bytes come out, so a worker needs no disk."""

import hashlib
import inspect
import json
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from automodal import Channel, Geometry, InputError, Settings, identify
from automodal.common.words import listed
from automodal.tracking.matching import Sighting
from automodal.tracking.tracks import sighting_of

from ..doubts import all_warnings
from ..files.sources import Upload
from ..options import OPTIONS, AmbiguousInput, checked
from ..reading import read, read_geometry
from ..saved import VERSION, saved_bytes

# `accept` and `drop` count one test's candidates; the other two are the batch's own.
_METHOD_OPTIONS = tuple(
    name
    for name in inspect.signature(identify).parameters
    if name not in ("frf", "accept", "drop", "workers", "progress")
)


@cache
def software() -> str:
    """What must be the same on every worker, and for a result to be kept."""
    return f"{version('automodal')} (format {VERSION})"


@dataclass(frozen=True)
class Recipe:
    """The checked options of `read` and `identify`, the same for every test."""

    reading: dict[str, Any]
    geometry: Geometry | None
    method: dict[str, Any]
    software: str

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Recipe":
        """Check the options once, so that a slip is one error and not one for each test."""
        known = (*_METHOD_OPTIONS, "geometry", *(option.name for option in OPTIONS))
        if unknown := options.keys() - set(known):
            raise InputError(f"There is no option {min(unknown)!r}. The options are {', '.join(known)}.")
        reading = checked({option.name: options.get(option.name) for option in OPTIONS})
        given = {
            "seed" if name == "rng" else name: options[name] for name in _METHOD_OPTIONS if name in options
        }
        settings = Settings(**given)
        method = {name: getattr(settings, "seed" if name == "rng" else name) for name in _METHOD_OPTIONS}
        geometry = options.get("geometry")
        if geometry is not None and not isinstance(geometry, Geometry):
            geometry = read_geometry(geometry)
        return cls(asdict(reading), geometry, method, software())

    def fingerprint(self) -> str:
        """Equal for recipes that give equal results."""
        text = json.dumps(asdict(self), sort_keys=True, default=np.ndarray.tolist)
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """A saved analysis, and as JSON values what the tables need of it; or why there is none."""

    saved: bytes = b""
    summary: dict[str, Any] = field(default_factory=dict)
    reason: str = ""


def analyse(name: str, files: list[Upload], recipe: Recipe) -> Outcome:
    """Read and identify one test on one thread."""
    if recipe.software != software():
        return Outcome(
            reason=f"A worker has automodal {software()} and the caller {recipe.software}. Install the same."
        )
    try:
        frf = replace(read(files, geometry=recipe.geometry, **recipe.reading), name=name)
        result = identify(frf, workers=1, **recipe.method)
        summary = {
            "modes": packed(sighting_of(result, name)),
            "warnings": [str(warning) for warning in all_warnings(result)],
            "doubtful": [float(mode.frequency_hz) for mode in result.doubtful],
        }
        return Outcome(saved_bytes(result), summary)
    except Exception as error:
        return Outcome(reason=reason_of(error))


def reason_of(error: BaseException) -> str:
    """Why a test failed, in one line."""
    if isinstance(error, AmbiguousInput):
        choice = f" to one of: {listed(error.candidates)}" if error.candidates else ""
        text = f"{error.problem} Set the option {error.option} (--{error.option.replace('_', '-')}){choice}."
    elif isinstance(error, MemoryError):
        text = "There is not enough memory for this test. Choose a narrower band, or fewer workers."
    else:
        text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.encode(errors="replace").decode().split())


def packed(sighting: Sighting) -> dict[str, Any]:
    """As JSON values, which hold every float exactly."""
    return {
        **{name: getattr(sighting, name).tolist() for name in ("frequency_intervals", "damping_intervals")},
        **{
            name: [getattr(sighting, name).real.tolist(), getattr(sighting, name).imag.tolist()]
            for name in ("poles", "shapes", "participation")
        },
        **{name: [[c.node, c.direction] for c in getattr(sighting, name)] for name in ("outputs", "inputs")},
    }


def unpacked(name: str, modes: dict[str, Any] | None) -> Sighting:
    """The inverse of `packed`; without modes for None."""
    if modes is None:
        return sighting_of(None, name)
    poles, shapes, participation = (
        np.array(modes[key][0]) + 1j * np.array(modes[key][1]) for key in ("poles", "shapes", "participation")
    )
    frequency, damping = (np.array(modes[key]) for key in ("frequency_intervals", "damping_intervals"))
    outputs, inputs = (tuple(Channel(*label) for label in modes[key]) for key in ("outputs", "inputs"))
    return Sighting(name, poles, frequency, damping, shapes, participation, outputs, inputs)

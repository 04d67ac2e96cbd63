"""One way in for every kind of file."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from automodal import FRF, Geometry, InputError
from automodal.common.words import listed
from automodal.signals.setups import with_records

from .files.sources import Source, name_of, stem
from .options import UNUSED, ReadSettings, checked
from .placing import with_geometry
from .readers.assembly.aliases import with_needed_names
from .readers.assembly.from_signals import frfs_from
from .readers.assembly.matrix import assemble
from .readers.assembly.stated import check_names, restate
from .readers.assembly.without_force import has_no_force, output_only
from .readers.common.contents import Contents
from .readers.common.entries import Entry, give_keys
from .readers.common.reference_mode import ReferenceMode
from .readers.common.wireframe import joined
from .readers.gathering import gather, lacking

# Why something that was read is not in the test, by its role.
_NOT_IN_THE_TEST = {
    "signal": "a time record that was not needed",
    "time": "the axis of time records that were not needed",
    "frequency": "the axis of functions that were not needed",
    "coherence": "matches no FRF of the test",
    "unknown": "neither an FRF nor a time record",
}


def read(
    source: Source, *, kind: str | None = None, geometry: Source | Geometry | None = None, **options: Any
) -> FRF:
    """Read FRFs, or estimate them from time records. Formats are told by content, not by extension.

    source: a path to a file, folder or zip; an upload `(name, bytes)`, which touches no file; or a list
        of these. UFF, tables, MATLAB, HDF5, NumPy, TDMS, WAV and saved analyses are read.
    kind: "accelerance", "mobility" or "receptance"; overrides the file.
    geometry: a `Geometry`, or a source for `read_geometry`; by default any geometry among the files.
    options: for what the files leave open; None means not given. docs/files.md describes them:
        variable, frequency, frequency_step, frequency_unit, values, decimal, repeats, subset, window,
        window_decay; for single columns or arrays roles, units, points, leave_out; and for time records
        force, responses, sample_rate, excitation, estimator, block_size, overlap, exponential_window, hits.

    Time records that are all motions, or are read with force="none", are an output-only test: the FRF then
    holds their half spectra, and the records in `ambient`.

    What was assumed, mended or left out is in the FRF's `notices`. Raises `InputError`, or its subclass
    `AmbiguousInput` where an option settles the matter.
    """
    return _test_of(Contents(), source, checked({"kind": kind, **options}), geometry)


@dataclass(frozen=True, eq=False)
class Account:
    """What `read` makes of some files.

    entries: one for each column, array or function, and for each file that holds none, in the files' order.
    programs: those whose exports were recognised. notices: as far as reading got.
    frf: what `read` returns; None if it raises. error: what it raises, a question or a refusal; else None.
    """

    entries: tuple[Entry, ...]
    programs: tuple[str, ...]
    notices: tuple[str, ...]
    frf: FRF | None
    error: InputError | None


def inspect(source: Source, *, geometry: Source | Geometry | None = None, **options: Any) -> Account:
    """Read as `read` does, and account for every column and array. No `InputError` is raised."""
    found, frf, error = Contents(), None, None
    try:
        frf = _test_of(found, source, checked(options), geometry, thorough=True)
    except InputError as raised:
        error = raised.with_traceback(None)
    give_keys(found.entries)
    notices = frf.notices if frf else tuple(dict.fromkeys(found.notices))
    return Account(tuple(found.entries), tuple(dict.fromkeys(found.programs)), notices, frf, error)


def _test_of(
    found: Contents,
    source: Source,
    settings: ReadSettings,
    geometry: Source | Geometry | None,
    thorough: bool = False,
) -> FRF:
    """The test in the files. All that they hold is put into `found`, also if this raises."""
    of_geometry: list[str] = []
    if geometry is not None and not isinstance(geometry, Geometry):
        geometry, of_geometry = geometry_and_notices(geometry)
    # Damaged numbers overflow or are NaN; both are found and reported by value.
    with np.errstate(all="ignore"):
        unused = gather(found, source, settings, thorough=thorough)
        notices = found.notices
        notices += of_geometry
        if found.saved and not (found.frfs or found.signals or found.problems):
            return _saved_frf(found, settings, geometry)
        with_needed_names(found)
        restate(found, settings)
        if found.problems:
            raise found.problems[0]
        check_names(found.entries, settings)
        if found.saved:
            notices.append("The saved analysis beside the measurements was not used.")
        frf = _assembled(found, source, settings)
        geometry = geometry or joined(found.wireframes, notices)
    if unused:
        notices.append(f"These files hold no FRF and were passed over: {listed(unused)}.")
    if lost := [what for what in found.others if what.startswith(("FRFs", "transmiss"))]:
        notices.append(f"Left out: {listed(f'{found.others[what]} × {what}' for what in lost)}.")
    # Of several files, the one with the measurements names the test, and not its geometry.
    measured = {trace.file for trace in found.frfs}
    alone = isinstance(source, list) and len(source) > 1 and len(measured) == 1 and not found.signals
    name = stem(*measured) if alone else name_of(source)
    return with_geometry(replace(frf, name=name, notices=tuple(dict.fromkeys(notices))), geometry)


def _assembled(found: Contents, source: Source, settings: ReadSettings) -> FRF:
    if found.signals and has_no_force(found, settings):
        return _without_force(found, settings)
    estimates: list[FRF] = []
    told = settings.force or any(signal.entry.role == "force" for signal in found.signals)
    if found.signals and (told or not found.frfs):
        if settings.window or settings.window_decay:
            raise InputError(
                "window and window_decay say what an analyser did to its FRFs, but these are time records. "
                "Leave them out; excitation and exponential_window choose the windows for records."
            )
        estimates, settings = frfs_from(found, settings)
    elif found.signals:
        found.notices.append("The time records beside the FRFs were not used; name their force to use them.")
    if not found.frfs:
        raise lacking("complex FRF", found, source, "Export FRFs with their phase, or time records.")
    frf = assemble(found, settings)
    used = {id(entry) for trace in found.frfs for entry in (*trace.entries, *trace.references)}
    for entry in found.entries:
        if (
            id(entry) not in used
            and entry.name
            and entry.role not in (UNUSED, "time" if estimates else "frequency")
        ):
            entry.leave_out(_NOT_IN_THE_TEST.get(entry.role, "measured again, or not of the chosen set"))
    if estimates and (frf := with_records(frf, estimates)).records is None:
        found.notices.append(
            "The time records could not be kept with FRFs that were converted or averaged again, so the "
            "modes are fitted to the FRFs."
        )
    return frf


def _without_force(found: Contents, settings: ReadSettings) -> FRF:
    if settings.window or settings.window_decay:
        raise InputError("window and window_decay are for an analyser's FRFs, but these are time records.")
    frf = output_only(found, settings)
    found.notices += frf.notices
    for entry in found.entries:
        if entry.name and entry.role not in (UNUSED, "time", "response"):
            entry.leave_out(_NOT_IN_THE_TEST.get(entry.role, "not needed without a force"))
    return frf


def read_geometry(source: Source, *, variable: Any = None, decimal: str | None = None) -> Geometry:
    """Read nodes and lines from UFF (15, 2411, 82, 2412, 18, 2420), text tables or XLSX.

    source: as for `read`. variable: the sheets to read. decimal: "point" or "comma".
    Coordinates are global, in the file's own unit of length.
    """
    return geometry_and_notices(source, variable=variable, decimal=decimal)[0]


def read_modes(source: Source) -> tuple[ReferenceMode, ...]:
    """Read the real or complex modes of UFF 55 or 2414, by rising frequency. source: as for `read`.

    Where the files also give their nodes one place each, that mesh is the `geometry` of each mode.
    """
    mesh = None
    with np.errstate(all="ignore"):
        found = _contents(source, ReadSettings())
        # Modes are of use without a mesh, so one that contradicts itself does not stop them.
        with suppress(InputError):
            mesh = joined(found.wireframes, [])
    if not found.modes:
        raise lacking("modes", found, source, "Export them as UFF dataset 55.")
    if mesh and not np.isin(mesh.nodes, [channel.node for channel in found.modes[0].channels]).any():
        mesh = None
    modes = sorted(found.modes, key=lambda mode: mode.frequency_hz)
    return tuple(replace(mode, geometry=mesh) for mode in modes)


def geometry_and_notices(source: Source, **options: Any) -> tuple[Geometry, list[str]]:
    """As `read_geometry`, with what the reader assumed or left out."""
    settings = checked(options)
    with np.errstate(all="ignore"):
        found = _contents(source, settings, geometry=True)
        saved = [frf.geometry for frf in found.saved if frf.geometry]
        geometry = saved[0] if saved else joined(found.wireframes, found.notices)
    if geometry is None:
        advice = "Give UFF 15 or 2411, or a table with the columns node, x, y, z."
        raise lacking("nodes", found, source, advice)
    return geometry, found.notices


def _contents(source: Source, settings: ReadSettings, geometry: bool = False) -> Contents:
    found = Contents()
    gather(found, source, settings, geometry)
    if found.problems:
        raise found.problems[0]
    return found


def _saved_frf(found: Contents, settings: ReadSettings, geometry: Geometry | None) -> FRF:
    if len(found.saved) > 1:
        raise InputError(f"There are {len(found.saved)} saved analyses among the files. Name one of them.")
    given = {name: getattr(settings, name) for name in ("kind", "window", "window_decay")}
    return with_geometry(
        replace(found.saved[0], **{k: v for k, v in given.items() if v is not None}), geometry
    )

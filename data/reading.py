"""One way in for every kind of file."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from automodal import FRF, Geometry, InputError
from automodal.common.words import listed

from .files.sources import Source, files_of, name_of, stem
from .options import ReadSettings, checked
from .placing import with_geometry
from .readers.assembly.from_signals import frfs_from
from .readers.assembly.matrix import assemble
from .readers.common.contents import Contents
from .readers.common.reference_mode import ReferenceMode
from .readers.common.wireframe import joined
from .readers.formats import contents_of
from .readers.tables.columns import interpret
from .readers.tables.geometry import wireframe_of
from .readers.tables.split_files import with_halves_joined
from .readers.uff.reader import OTHER_DATASETS


def read(
    source: Source, *, kind: str | None = None, geometry: Source | Geometry | None = None, **options: Any
) -> FRF:
    """Read FRFs, or estimate them from time records. Formats are told by content, not by extension.

    source: a path to a file, folder or zip; an upload `(name, bytes)`, which touches no file; or a list
        of these. UFF, tables (text, XLSX), MATLAB, HDF5, NumPy, WAV and saved analyses are read.
    kind: "accelerance", "mobility" or "receptance"; overrides the file.
    geometry: a `Geometry`, or a source for `read_geometry`; by default any geometry among the files.
    options: for what the files leave open; None means not given. docs/files.md describes them:
        variable, frequency, frequency_step, frequency_unit, values, decimal, repeats, subset; and for time
        records force, responses, sample_rate, excitation, estimator, block_size, overlap, exponential_window.

    What was assumed, mended or left out is in the FRF's `notices`. Raises `InputError`, or its subclass
    `AmbiguousInput` where an option settles the matter.
    """
    settings = checked({"kind": kind, **options})
    of_geometry: list[str] = []
    if geometry is not None and not isinstance(geometry, Geometry):
        geometry, of_geometry = geometry_and_notices(geometry)
    # Damaged numbers overflow or are NaN; both are found and reported by value.
    with np.errstate(all="ignore"):
        found, unused = _contents(source, settings)
        notices = found.notices
        notices += of_geometry
        if found.saved and not (found.frfs or found.signals):
            return _saved_frf(found, settings, geometry)
        if found.saved:
            notices.append("The saved analysis beside the measurements was not used.")
        if found.signals and (settings.force or not found.frfs):
            found.frfs, found.coherences = frfs_from(found.signals, settings, notices), []
        elif found.signals:
            notices.append("The time records beside the FRFs were not used; name their force to use them.")
        if not found.frfs:
            raise _lacking("complex FRF", found, source, "Export FRFs with their phase, or time records.")
        frf = assemble(found.frfs, found.coherences, settings, notices)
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


def read_geometry(source: Source, *, variable: Any = None, decimal: str | None = None) -> Geometry:
    """Read nodes and lines from UFF (15, 2411, 82, 2412, 18, 2420), text tables or XLSX.

    source: as for `read`. variable: the sheets to read. decimal: "point" or "comma".
    Coordinates are global, in the file's own unit of length.
    """
    return geometry_and_notices(source, variable=variable, decimal=decimal)[0]


def read_modes(source: Source) -> tuple[ReferenceMode, ...]:
    """Read the real or complex modes of UFF 55 or 2414, by rising frequency. source: as for `read`."""
    with np.errstate(all="ignore"):
        found, _ = _contents(source, ReadSettings())
    if not found.modes:
        raise _lacking("modes", found, source, "Export them as UFF dataset 55.")
    return tuple(sorted(found.modes, key=lambda mode: mode.frequency_hz))


def geometry_and_notices(source: Source, **options: Any) -> tuple[Geometry, list[str]]:
    """As `read_geometry`, with what the reader assumed or left out."""
    settings = checked(options)
    with np.errstate(all="ignore"):
        found, _ = _contents(source, settings, geometry=True)
        saved = [frf.geometry for frf in found.saved if frf.geometry]
        geometry = saved[0] if saved else joined(found.wireframes, found.notices)
    if geometry is None:
        advice = "Give UFF 15 or 2411, or a table with the columns node, x, y, z."
        raise _lacking("nodes", found, source, advice)
    return geometry, found.notices


def _contents(source: Source, settings: ReadSettings, geometry: bool = False) -> tuple[Contents, list[str]]:
    """All that the files hold, and the names of those that hold nothing of use."""
    everything, unused = Contents(), []
    names: Counter[str] = Counter()
    for file in files_of(source):
        # Uploads from different folders can share a name.
        names[file.name] += 1
        if names[file.name] > 1:
            file = replace(file, name=f"{file.name} ({names[file.name]})")
        found = contents_of(file, settings, geometry)
        if not replace(found, others=Counter()):
            unused.append(file.name)
        everything.add(found)
    for table in with_halves_joined(everything.halves, settings):
        everything.add(interpret(table, settings))
    if everything.sheets:
        everything.wireframes.append(wireframe_of(everything.sheets, everything.notices))
    return everything, unused


def _lacking(wanted: str, found: Contents, source: Source, advice: str) -> InputError:
    counts = {
        "FRFs": len(found.frfs),
        "coherence": len(found.coherences),
        "time records": len(found.signals),
        "nodes of a geometry": sum(len(part.positions) for part in found.wireframes),
        "lines of a geometry": sum(len(part.lines) for part in found.wireframes),
        "mode shapes": len(found.modes),
        "a saved analysis": len(found.saved),
        "coordinate systems": sum(not (part.positions or part.lines) for part in found.wireframes),
    }
    others = sorted(found.others.items(), key=lambda item: item[0] in OTHER_DATASETS.values())
    held = [
        what if count == 1 else f"{what} ({count})" for what, count in [*counts.items(), *others] if count
    ]
    remarks = "".join(f" {notice}" for notice in list(dict.fromkeys(found.notices))[:3])
    return InputError(
        f"Found no {wanted} in {name_of(source, extension=True)}. It holds {listed(held)}.{remarks} {advice}"
    )


def _saved_frf(found: Contents, settings: ReadSettings, geometry: Geometry | None) -> FRF:
    if len(found.saved) > 1:
        raise InputError(f"There are {len(found.saved)} saved analyses among the files. Name one of them.")
    return with_geometry(replace(found.saved[0], kind=settings.kind or found.saved[0].kind), geometry)

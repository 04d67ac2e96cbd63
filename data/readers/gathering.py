"""All that the files of one source hold, put together."""

from collections import Counter
from dataclasses import replace

from automodal import InputError
from automodal.common.words import listed

from ..files.sources import Source, files_of, name_of
from ..options import UNUSED, ReadSettings
from .common.contents import Contents
from .common.entries import Entry, stated_role
from .formats import contents_of
from .tables.columns import interpret
from .tables.geometry import wireframe_of
from .tables.split_files import with_halves_joined
from .uff.reader import OTHER_DATASETS


def gather(
    everything: Contents,
    source: Source,
    settings: ReadSettings,
    geometry: bool = False,
    thorough: bool = False,
) -> list[str]:
    """Add all that the files hold, and give the names of those that hold nothing of use.

    thorough: go on to the other files after one that cannot be read.
    """
    unused = []
    names: Counter[str] = Counter()
    for file in files_of(source):
        # Uploads from different folders can share a name.
        names[file.name] += 1
        if names[file.name] > 1:
            file = replace(file, name=f"{file.name} ({names[file.name]})")
        whole = Entry(file.name, "")
        if stated_role(whole, settings) == UNUSED:
            everything.entries.append(whole)
            continue
        try:
            found = contents_of(file, settings, geometry)
        except InputError as problem:
            found = Contents(problems=[problem])
        if not found.is_useful:
            unused.append(file.name)
        if not (found.entries or found.halves):
            found.entries.append(_described(whole, found))
        everything.add(found)
        if found.problems and not thorough:
            return unused
    for table in with_halves_joined(everything.halves, settings):
        everything.add(interpret(table, settings))
    if everything.sheets:
        everything.wireframes.append(wireframe_of(everything.sheets, everything.notices))
    return unused


def _described(whole: Entry, found: Contents) -> Entry:
    """The entry of a file that has no columns or arrays to account for."""
    if found.problems:
        whole.role, whole.note = "unknown", "could not be read"
    elif found.wireframes or found.sheets or found.saved:
        whole.role = "analysis" if found.saved else "geometry"
    else:
        whole.note = "mode shapes" if found.modes else listed(found.others)
    return whole


def lacking(wanted: str, found: Contents, source: Source, advice: str) -> InputError:
    """The error for files without what is wanted, which says what they hold instead."""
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

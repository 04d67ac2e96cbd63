"""Finding the FRFs, their frequencies and their coherence among the variables of a MATLAB or NumPy file."""

import re
from dataclasses import replace

import numpy as np

from automodal import Channel, InputError
from automodal.common.arrays import Array
from automodal.common.notices import Caution
from automodal.common.words import listed
from automodal.model.frf import KINDS

from ...files.sources import natural_key
from ...options import UNUSED, AmbiguousInput, ReadSettings, chosen
from ..common import complex_pairs, words
from ..common.adding import set_units
from ..common.contents import Contents, Trace
from ..common.entries import Entry, stated_role
from ..common.points import numbered
from ..common.variables import Variables, columns_of, numbers, text, texts
from .axes import is_near, leaf, rising_vectors
from .functions import add_coherence, from_parts, is_named_spectrum, real_tables, traces_of, upright_of
from .stated import account_for_the_rest, as_stated
from .time_records import signals_among

# Shorter arrays are settings, poles or shapes, unless they are named as the FRF.
LEAST_LINES = 8


def numeric(variables: Variables) -> dict[str, Array]:
    """The arrays of numbers, in natural order."""
    found = {name: numbers(variables, name) for name in sorted(variables, key=natural_key)}
    return {name: array for name, array in found.items() if array is not None}


def read_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents:
    """The FRFs among the variables; or their time records, if there is no FRF or a force is named."""
    arrays = numeric(variables)
    told = {name: stated_role(Entry(file, name or "array"), settings) for name in arrays}
    kept = {name: array for name, array in arrays.items() if told[name] != UNUSED}
    axis, named = ([name for name in kept if told[name] == role] for role in ("frequency", "frf"))
    try:
        guided = replace(settings, frequency=next(iter(axis), settings.frequency))
        found = _guessed(variables, kept, named, file, guided)
    except InputError as problem:
        found = Contents(problems=[problem])
    account_for_the_rest(found, arrays, file, "unknown" if found.problems else UNUSED, LEAST_LINES)
    found = as_stated(found, kept, file, settings)
    if not found:
        shapes = listed(f"{name} {np.shape(value)}" for name, value in arrays.items())
        found.others[f"no complex array ({shapes or 'nor any other'})"] += 1
    return found


def _guessed(
    variables: Variables, arrays: dict[str, Array], named: list[str], file: str, settings: ReadSettings
) -> Contents:
    """named: the variables that the user has called FRFs."""
    found = Contents()
    wanted = _wanted(arrays, file, settings)
    forces = [*(settings.force or ())]
    for name, array in arrays.items() if settings.roles else ():
        forces += [name] * any(
            stated_role(Entry(file, key), settings) == "force" for key in columns_of(name, array)
        )
    if not forces or any(np.iscomplexobj(arrays.get(name, 0)) for name in forces):
        details = {name: text(variables, name) for name in variables if len(texts(variables, name)) == 1}
        settings = replace(settings, force=tuple(forces) or None)
        try:
            _add_frfs(found, arrays, wanted, named, details, file, settings)
        except AmbiguousInput as doubt:
            if doubt.option != "variable" or not named:
                raise
            _add_frfs(found, arrays, named, named, details, file, replace(settings, variable=tuple(named)))
    if not found.frfs:
        found.entries = []
        found.add(signals_among(variables, arrays, wanted, file, settings))
    return found


def _wanted(arrays: dict[str, Array], file: str, settings: ReadSettings) -> list[str]:
    if not settings.variable:
        return list(arrays)
    wanted = []
    for entry in chosen(settings.variable, arrays):
        within = [name for name in arrays if re.match(rf"{re.escape(entry)}($|[.{{])", name)]
        if not within:
            long = [name for name, array in arrays.items() if array.size >= LEAST_LINES]
            raise AmbiguousInput(f"{file} has no variable {entry}.", "variable", long)
        wanted += within
    return wanted


def _add_frfs(
    found: Contents,
    arrays: dict[str, Array],
    wanted: list[str],
    named: list[str],
    labels: dict[str, str],
    file: str,
    settings: ReadSettings,
) -> None:
    long = {n: arrays[n] for n in wanted if max(arrays[n].shape, default=0) >= LEAST_LINES or n == "H"}
    candidates = {name: array for name, array in long.items() if np.any(array.imag)}
    if "H" in long and np.iscomplexobj(long["H"]):
        candidates = {"H": long["H"]} if "freq_hz" in arrays else {"H": long["H"], **candidates}
    axes = rising_vectors(arrays)
    parts: dict[str, dict[str, str]] = {}
    tables: dict[str, Contents] = {}
    values = {
        name: array for name, array in long.items() if not (name in axes and words.says(name, r"x|freq\w*"))
    }
    if all(map(is_named_spectrum, candidates)) and not (settings.variable and candidates):
        # Spectra may be complex where the FRF is kept in two parts.
        candidates = from_parts(values, parts, file, settings, found.notices) | candidates
        tables = {} if parts else real_tables(long, arrays, axes, file, settings)
        candidates = {} if tables else candidates
    elif not any(map(words.is_frf, candidates)):
        named_parts = {name: array for name, array in values.items() if words.is_frf(name)}
        candidates |= from_parts(named_parts, parts, file, settings, found.notices)
    if not candidates and not tables:
        if sizes := [
            name for name in long if words.is_frf(leaf(name)) and words.role(leaf(name)) != "coherence"
        ]:
            found.others[f"FRFs without phase ({listed(sizes)})"] += 1
        return
    choices = list(candidates or tables)
    force = _force(choices, settings)
    # Variables that each bring their own frequencies are channels, whatever their names.
    alike = bool(force) or all(upright_of(arrays.get(name, np.empty(0))) is not None for name in choices)
    names = _picked([name for name in choices if name != force], alike, file, settings, found)
    names = [name for name in choices if name in names or name in named]
    if len(names) > 1 and not (settings.variable or force or tables):
        names = _alike(names, named, candidates, found.notices)
    others = sum(array.size >= LEAST_LINES for array in arrays.values()) - len(names)
    if names and (others > 1 or len(names) > 1) and not settings.variable and names != ["H"]:
        picked = "were picked as the FRFs" if len(names) > 1 else "was picked as the FRF"
        why = " by its name" * (len(choices) > len(names) == 1)
        found.notices.append(f"{listed(names)} {picked}{why}; the option variable overrides that.")
    blocks = []
    for name in [*names, *([force] if force else [])]:
        if name in tables:
            found.notices += tables[name].notices
            found.entries += tables[name].entries
            blocks.append(tables[name].frfs)
        else:
            sources = parts.get(name, {name: "frf"})
            blocks.append(traces_of(found, name, candidates[name], sources, arrays, axes, file, settings))
    found.entries = list({entry.name: entry for entry in found.entries}.values())
    if force:
        _divide(blocks, blocks.pop(), force, file, found.notices)
    _label(names, blocks)
    add_coherence(found, blocks, arrays)
    for name, traces in zip(names, blocks, strict=True):
        details = {leaf(key).lower(): text for key, text in labels.items() if is_near(key, name)}
        units = details.get("units") or details.get("unit") or ""
        kind = details.get("kind", "").lower()
        if kind not in ("", *KINDS) and not settings.kind and name == "H":
            raise AmbiguousInput(f"{file} gives the kind {kind!r}, which is unknown.", "kind", KINDS)
        decay = arrays.get("window_decay", np.zeros(1))
        for trace in traces:
            set_units(trace, units, found.notices, name)
            trace.kind = kind if kind in KINDS else trace.kind
            trace.window_decay = float(decay.flat[0].real)
        found.frfs += traces


def _alike(names: list[str], told: list[str], arrays: dict[str, Array], notices: list[str]) -> list[str]:
    """Without the variables that neither are called FRFs nor behave like the others."""
    lasts = [list(columns_of(name, arrays[name]).values())[-1] for name in names]
    if len(set(map(len, lasts))) > 1 or not all(np.any(column.imag) for column in lasts):
        return names
    odd = [
        names[n] for n in complex_pairs.strangers(lasts) if not (words.is_frf(names[n]) or names[n] in told)
    ]
    if odd and len(odd) < len(names):
        notices.append(
            Caution(
                f"These variables do not behave like the FRFs beside them and were left out: {listed(odd)}. "
                "The option variable overrides that."
            )
        )
        return [name for name in names if name not in odd]
    return names


def _force(names: list[str], settings: ReadSettings) -> str | None:
    """The variable that is the spectrum of the force, where the others are those of responses."""
    forces = [name for name in names if (name in settings.force if settings.force else words.is_force(name))]
    spectra = settings.force or not any(words.is_frf(name) for name in names)
    return forces[0] if len(forces) == 1 < len(names) and spectra else None


def _divide(blocks: list[list[Trace]], forces: list[Trace], name: str, file: str, notices: list[str]) -> None:
    for trace in (trace for block in blocks for trace in block):
        if len(forces) > 1 or not np.array_equal(trace.frequencies, forces[0].frequencies):
            raise InputError(f"The force {name} in {file} is not one spectrum on the lines of the responses.")
        trace.values = complex_pairs.over(trace.values, forces[0].values)
        trace.references = forces[0].entries
        for entries, role in ((trace.entries, "response"), (trace.references, "force")):
            entries[0].role = role if len(entries) == 1 else entries[0].role
    notices.append(complex_pairs.DIVIDED.format(force=name))


def _picked(names: list[str], alike: bool, file: str, settings: ReadSettings, found: Contents) -> list[str]:
    """The variables that are the FRFs: the only one, those named so, or a numbered family."""
    if settings.variable:
        return names
    useful = [n for n in names if words.role(leaf(n)) != "coherence" and not is_named_spectrum(n)]
    if not useful:
        found.others[f"spectra ({listed(names)}; name one as the option variable to fit it)"] += 1
        return []
    named = [name for name in useful if words.is_frf(name)] or useful
    family = {re.sub(r"(?i)\d+(?:_?[+-]?[xyz](?![a-z]))?|(?<=_)[xyz]$", "", name) for name in named}
    estimators = len(named) > 1 and all(re.fullmatch(r"(?i)(frf_?)?h_?[12v]", leaf(name)) for name in named)
    if (len(family) > 1 and not alike) or (estimators and len({leaf(name) for name in named}) > 1):
        raise AmbiguousInput(f"Several variables of {file} could be the FRFs.", "variable", named)
    return named


def _label(names: list[str], blocks: list[list[Trace]]) -> None:
    """Several variables are the outputs; if each holds several, these follow one another."""
    if len(blocks) < 2:
        return
    if all(len(block) == 1 for block in blocks):
        for (trace,), (output, input, _) in zip(blocks, numbered(names), strict=True):
            trace.output, trace.input = output, input
        return
    before = 0
    for name, block in zip(names, blocks, strict=True):
        for trace in block:
            trace.output = Channel(before + trace.output.node, "", f"{name} {trace.output.node}")
        before = max(trace.output.node for trace in block)

"""FRFs that claim the same pair of points: measured again, or a roving test that was never labelled."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from automodal import Channel
from automodal.common.arrays import Array
from automodal.common.words import listed

from ...files.sources import stem
from ...options import ReadSettings
from ..common import words
from ..common.contents import NOWHERE, Trace, grouped
from ..common.points import pairs_in
from .stated import at_stated_points

# Two measurements of one FRF differ by less than this share of its size; those of two points by more.
SAME_MEASUREMENT = 0.1
# At a resonance, fixed sensors under a roving hammer give a matrix of rank one. Its second singular
# value stays below this share of the first, unless the sensors moved.
RANK_ONE = 0.2
# The share of the lines, the strongest, that stands for the resonances.
PEAK_SHARE = 0.02


def without_repeats(frfs: list[Trace], settings: ReadSettings, notices: list[str]) -> list[Trace]:
    """The FRFs at their stated points, with each pair of output and input once. They must share one grid."""
    repeats, by_pair = settings.repeats, _by_pair(frfs)
    choice, advice = repeats or "last", "" if repeats else " The option repeats overrides that."
    if len(by_pair) < len(frfs):
        rounds = _rounds(frfs)
        choice = repeats or _likeliest(list(by_pair.values()), rounds)
        if choice not in ("mean", "last"):
            side = "output" if choice == "roving-sensor" else "input"
            by_file = len({traces[0].file for traces in rounds}) == len(rounds)
            notices.append(
                f"The {'files' if by_file else 'FRFs'} do not tell their points apart, so the {side}s were "
                f"numbered by {'file' if by_file else 'their order'}.{advice}"
            )
            frfs = _renumbered(rounds, side, by_file, guess=repeats is None)
    by_pair = _by_pair(at_stated_points(frfs, settings))
    if repeated := [pair for pair, traces in by_pair.items() if len(traces) > 1]:
        names = listed(f"{output.label}/{input.label}" for output, input in repeated)
        what = "their mean was taken" if choice == "mean" else "the last was kept"
        notices.append(f"Some FRFs were measured more than once ({names}); {what}.{advice}")
    return [_mean(traces) if choice == "mean" else traces[-1] for traces in by_pair.values()]


def _by_pair(frfs: list[Trace]) -> dict[tuple[Channel, Channel], list[Trace]]:
    return grouped(frfs, lambda trace: (trace.output, trace.input))


def _rounds(frfs: list[Trace]) -> list[list[Trace]]:
    """The FRFs in groups that were measured together: a file, or the nth of each pair in a file."""
    seen: Counter[object] = Counter()
    rounds = defaultdict(list)
    for trace in frfs:
        key = (trace.file, trace.output, trace.input)
        rounds[trace.file, seen[key]].append(trace)
        seen[key] += 1
    return list(rounds.values())


def _likeliest(by_pair: list[list[Trace]], rounds: list[list[Trace]]) -> str:
    placed = all(traces[0].placed for traces in by_pair)
    if any(len(traces) != len(rounds) for traces in by_pair):
        return "last" if placed else "roving-sensor"
    if len(by_pair) == 1:
        return "roving-sensor"
    values = np.nan_to_num([[trace.values for trace in traces] for traces in by_pair], posinf=0, neginf=0)
    if placed and np.linalg.norm(values - values[:, :1]) < SAME_MEASUREMENT * np.linalg.norm(values):
        return "mean"
    one_input = len({traces[0].input for traces in by_pair}) == 1
    hits = all(words.says(stem(traces[0].file), "hit|hammer|impact|tap") for traces in rounds)
    return "roving-hammer" if one_input and (hits or _has_rank_one(values)) else "roving-sensor"


def _has_rank_one(values: Array) -> bool:
    """values: (channels, rounds, lines)."""
    values = values / (np.abs(values).max() or 1)
    power = np.linalg.norm(values, axis=(0, 1))
    peaks = np.argsort(power)[-max(1, int(PEAK_SHARE * len(power))) :]
    singular = np.linalg.svd(values[:, :, peaks].transpose(2, 0, 1), compute_uv=False)
    return bool(np.mean(singular[:, 1] < RANK_ONE * singular[:, 0]) > 0.75)


def _mean(traces: list[Trace]) -> Trace:
    def known_mean(rows: list[Array]) -> Array:
        known = np.isfinite(rows)
        return np.where(known, rows, 0).sum(axis=0) / np.where(known.any(axis=0), known.sum(axis=0), np.nan)

    coherences = [trace.coherence for trace in traces if trace.coherence is not None]
    return replace(
        traces[0],
        values=known_mean([trace.values for trace in traces]),
        coherence=known_mean(coherences) if coherences else None,
        entries=tuple(entry for trace in traces for entry in trace.entries),
        references=tuple(entry for trace in traces for entry in trace.references),
    )


def _renumbered(rounds: list[list[Trace]], side: str, by_file: bool, guess: bool) -> list[Trace]:
    stems = [stem(traces[0].file) for traces in rounds]
    if len(set(stems)) < len(stems):
        stems = [" ".join([*traces[0].file.split("/")[-2:-1], stem(traces[0].file)]) for traces in rounds]
    named = pairs_in(stems) if by_file else None
    single = all(len({getattr(trace, side) for trace in traces}) == 1 for traces in rounds)
    if named and single and guess and all(len(traces) == 1 for traces in rounds) and named[0][1].node:
        return [
            replace(t, output=o, input=i, placed=True) for (t,), (o, i) in zip(rounds, named, strict=True)
        ]
    numbers: dict[tuple[int, Channel], int] = {}
    result = []
    for n, traces in enumerate(rounds):
        for trace in traces:
            old = getattr(trace, side)
            number = numbers.setdefault((n, old), len(numbers) + 1)
            if named and single and not named[0][1].node:
                new = replace(named[n][0], direction=named[n][0].direction or old.direction)
            else:
                name = f"{stems[n]} {'' if single else old.label}".strip() if by_file else ""
                new = Channel(number, old.direction, name)
            result.append(replace(trace, placed=True, **{side: new}))  # type: ignore[arg-type]
    # A lone channel that was only counted must not pass for the point of that number, a driving point.
    fixed = "input" if side == "output" else "output"
    (first, *others) = {getattr(trace, fixed) for trace in result}
    if not (others or rounds[0][0].placed or first.direction) and re.fullmatch(r"|channel \d+", first.name):
        result = [replace(trace, **{fixed: NOWHERE}) for trace in result]  # type: ignore[arg-type]
    return result

"""From signals that are all motions to an output-only test."""

import re
from dataclasses import replace

import numpy as np

from automodal import FRF, Channel, InputError, Responses
from automodal.ambient.half_spectra import half_spectra
from automodal.common.notices import Caution
from automodal.common.words import counted, listed

from ...options import NO_FORCE, AmbiguousInput, ReadSettings
from ..common.contents import Contents, Signal
from ..common.points import numbered
from .sampled_together import simultaneous
from .signal_roles import all_motions, motions_of
from .units import signals_in_one_unit

# What only an estimate of FRFs has.
_NEED_A_FORCE = ("excitation", "estimator", "block_size", "overlap", "exponential_window", "hits")
_AXIS = re.compile(r"(?i)(?:^|[\W_]|gF|acc?)([xyz])$")


def has_no_force(found: Contents, settings: ReadSettings) -> bool:
    """Whether the user says so, or else every time record is plainly a motion."""
    if settings.force:
        names = {signal.name.casefold() for signal in found.signals}
        return len(settings.force) == 1 and settings.force[0].casefold() in {NO_FORCE, "none"} - names
    forced = found.frfs or any(getattr(settings, name) is not None for name in _NEED_A_FORCE)
    return not forced and all(map(all_motions, simultaneous(found.signals, settings)))


def output_only(found: Contents, settings: ReadSettings) -> FRF:
    """The half spectra of the records. Those that were not sampled together are set-ups of one test."""
    if unused := [name for name in _NEED_A_FORCE if getattr(settings, name) is not None]:
        raise InputError(
            f"The option {unused[0]} is for records with a force. Leave it out, or name the force."
        )
    notices = found.notices
    groups = [motions_of(group, settings, notices) for group in simultaneous(found.signals, settings)]
    signals = [signal for group in groups for signal in group]
    signals_in_one_unit([], signals, notices)
    if len(units := {signal.units for signal in signals} - {""}) > 1:
        notices.append(Caution(f"The channels are in {listed(sorted(units))}, which the shapes mix."))
    channels = _channels(signals)
    setups = [
        replace(setup, units=min(units) if len(units) == 1 else "")
        for group in groups
        for setup in _setups(group, channels, settings, notices)
    ]
    if not settings.force:
        notices.append(
            "All channels are motions, so the test is taken as output-only. If one is the motion of a shaken "
            "base, name it with the option force."
        )
    if len(setups) > 1:
        shared = set.intersection(*({channel.label for channel in setup.outputs} for setup in setups))
        notices.append(
            f"The {len(setups)} records were joined as set-ups of one test, in which these channels stayed "
            f"in place: {listed(sorted(shared))}."
        )
    return half_spectra(setups)


def _channels(signals: list[Signal]) -> dict[str, Channel]:
    """A point for each name. Names that differ only in a closing x, y or z are the axes of one sensor."""
    names = list(dict.fromkeys(signal.name for signal in signals))
    axes = [_AXIS.search(name) for name in names]
    if len(names) > 1 and all(axes) and len({name[:-1] for name in names}) == 1:
        return {name: Channel(1, name[-1], name) for name in names}
    return {name: point for name, (point, _, _) in zip(names, numbered(names), strict=True)}


def _setups(
    group: list[Signal], channels: dict[str, Channel], settings: ReadSettings, notices: list[str]
) -> list[Responses]:
    """One for each record that the signals hold."""
    file, columns, rates = group[0].file, [], []
    for signal in group:
        records, rate = signal.samples.reshape(len(signal.samples), -1), settings.sample_rate or signal.rate
        if signal.uneven and not settings.sample_rate:
            evened = [signal.uneven.evened(record) for record in records.T]
            records, rate = np.column_stack([values for values, _ in evened]), evened[0][1]
            notices.append(f"The samples came at uneven times, and were interpolated to {rate:.4g} Hz.")
        if not rate:
            raise AmbiguousInput(f"{file} holds time records but not their rate in Hz.", "sample_rate")
        columns.append(records)
        rates.append(rate)
    if len({each.shape for each in columns}) > 1 or not np.allclose(rates, rates[0], rtol=1e-3):
        held = (
            f"{s.name} has {counted(s.samples.size, 'sample')} at {r:.6g} Hz"
            for s, r in zip(group, rates, strict=True)
        )
        raise InputError(
            f"The channels of {file} were not sampled together: {listed(held)}. Choose among them with the "
            "option responses."
        )
    outputs = tuple(signal.channel or channels[signal.name] for signal in group)
    for signal, output in zip(group, outputs, strict=True):
        signal.entry.place(output)
    try:
        return [Responses(record, rates[0], outputs=outputs) for record in np.stack(columns).T]
    except InputError as error:
        raise InputError(f"{file}: {error}") from None

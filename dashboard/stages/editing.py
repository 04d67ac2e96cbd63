"""The user's verdicts on modes, and the selection and comments that must outlast a new result."""

from collections.abc import Sequence
from typing import Any

from automodal import Mode, Result
from automodal.common.words import counted

# The settings that name candidates, and so hold for one numbering of them only.
EDITS = ("accept", "drop", "add")


def candidates(result: Result | None) -> tuple[Mode, ...]:
    """The modes and the rejected candidates."""
    return () if result is None else result.modes + result.rejected


def judged(settings: dict[str, Any], mode: Mode, wanted: bool) -> dict[str, Any]:
    """`accept` and `drop` so that this mode is reported or not. Taking an edit back makes no new one."""
    verdict, opposite = ("accept", "drop") if wanted else ("drop", "accept")
    ours, theirs = set(settings[verdict]), set(settings[opposite])
    if wanted == bool(mode.reason) and mode.candidate not in theirs:
        ours.add(mode.candidate)
    return {verdict: tuple(sorted(ours)), opposite: tuple(sorted(theirs - {mode.candidate}))}


def loss_of_edits(settings: dict[str, Any]) -> str:
    """What to say when these settings' edits are cleared."""
    edits = sum(len(settings[name]) for name in EDITS)
    return (
        f"This change cleared {counted(edits, 'edit')} to the modes. Undo takes both back." if edits else ""
    )


def counterpart(selected: Mode | None, before: Result | None, result: Result) -> Mode | None:
    """The selection in the new result: a mode that was just added, the same candidate, or the nearest."""
    if before and len(result.settings.add) > len(before.settings.add):
        return max(result.modes, key=lambda mode: mode.candidate, default=None)
    if selected is None or before is None:
        return next(iter(result.modes), None)
    if before.classification is result.classification:
        for mode in candidates(result):
            if mode.candidate == selected.candidate:
                return mode
    return min(result.modes, key=lambda mode: abs(mode.frequency_hz - selected.frequency_hz), default=None)


def with_comments(result: Result | None) -> tuple[Mode, ...]:
    """The modes and candidates that have a comment."""
    return tuple(mode for mode in candidates(result) if mode.comment)


def inherited(result: Result, earlier: Sequence[Mode]) -> tuple[Result, int]:
    """`result` with each earlier mode's comment on the nearest mode in its peak, and how many found none."""
    lost = 0
    for old in earlier:
        pool = result.modes + (result.rejected if old.reason else ())
        free = [
            m for m in pool if not m.comment and abs(m.pole.imag - old.pole.imag) < -(m.pole + old.pole).real
        ]
        if heir := min(free, key=lambda mode: abs(mode.pole - old.pole), default=None):
            result = result.comment(heir, old.comment)
        lost += heir is None
    return result, lost

"""Output-only records: what goes before the steps, and what step VI does in place of a fit to FRFs.

Before: `cleaning`, `tones` and `peaks` lead to `half_spectra`, which the steps take for FRFs.
After: `choice` tries each candidate on the records' own spectral lines (`periodogram`). `coordinate` draws
one mode's motion from the channels, and `likelihood` fits a resonance to it. `gusts` are evened out for
that, and `steadiness` tells which peaks may be a machine's. `shapes` and `precision` complete the modes.
"""

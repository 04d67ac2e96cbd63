"""The test's own FRFs, and fits of one pole to the lines around it.

A `window` of the `channels` fits one pole, and `errors` measures what it leaves, also as a `drift` between
the FRFs; `small` is their linear algebra. `together` gives the residues to start from, and `scanning` slides
a resonance over every FRF.
"""

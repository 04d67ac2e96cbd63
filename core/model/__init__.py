"""What a test and a mode are.

`FRF` with its `records`, `windows` and `units`, `Geometry`, `Mode` and `Settings`; `ModeSet`, the form in
which the steps hold modes; and what follows from those without a fit: correlations, coalescent groups and
indicator functions.
"""

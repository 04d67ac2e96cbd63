"""What a test and a mode are.

`FRF` with its `records`, `windows` and `units`, `Responses`, `Geometry`, `Mode` and `Settings`; `ModeSet`,
the form in which the steps hold modes; and what follows from those without a fit: correlations, coalescent
groups, indicator functions, a `state_space` model and a `summary` to show.
"""

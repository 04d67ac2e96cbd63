"""From what the files hold to one test.

Signals get their `signal_roles` and become FRFs (`from_signals`). `matrix` places all FRFs by their
points, on one of their `grids`, with the `repeats` averaged.
"""

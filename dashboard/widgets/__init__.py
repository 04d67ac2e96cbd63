"""What views are built from.

Layout `parts`, a `live_plot` with its `drawing`, `tables` of modes, the `controls` around every view, and
the controls for the method's `settings` and for `reading`.
"""

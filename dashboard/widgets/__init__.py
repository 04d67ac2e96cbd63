"""What views are built from.

Layout `parts`, a `live_plot` with its `drawing`, `tables` of modes, the `controls` around every view, the
`findings` above the modes and the `preview` before them, what a click is `pointing` at, and the controls for
the method's `settings`, for `reading` and of the `geometry_editor`.
"""

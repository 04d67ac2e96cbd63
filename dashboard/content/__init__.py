"""What is shown, worked out without any widget or plot.

Numbers as `text`, `curves` for the screen, `shapes` on a geometry, the `comparison` with other modes, a
test's `origins`, the `script` that reproduces a result, and the `footprint` of data in memory.
"""

"""What is shown, worked out without any widget or plot.

Numbers as `text`, `curves` for the screen, `shapes` on a geometry, the `comparison` with other modes, a
test's `origins`, and the `script` that reproduces a result.
"""

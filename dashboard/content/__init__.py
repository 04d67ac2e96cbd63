"""What is shown, worked out without any widget or plot.

Numbers as `text` and for a `paper`, `remedies` for warnings, `curves` and `spectral` values for the screen,
`provisional` estimates during a run, `shapes` on a geometry, the `comparison` with other modes, a test's
`origins`, the `script` that reproduces a result, and the `footprint` of data in memory.
"""

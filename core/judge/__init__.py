"""Which poles of a test are modes.

`choice.choose` starts a `pole_fit` from the clusters and from what a `search` of the residual finds. Around
each pole, `bands` averages the FRFs in bins, `local_fits` moves the pole, and `regression` and `rank` test it
against other explanations. `features` gathers that evidence, and a `network`, trained on simulated tests,
turns it into probabilities. `ratings` gives each pole its physicalness and one of the `reasons`, and
`completion` adds computational poles.
"""

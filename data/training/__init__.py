"""Training the judge of step VI on the virtual laboratory: `make train`.

`examples` runs the method on simulated tests, and the `labels` compare its poles with the true modes.
`learning` fits the `model`, a PyTorch twin of the shipped network, and `stages` runs the whole.
No measured data takes part.
"""

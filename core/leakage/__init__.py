"""Fits that are free of leakage, each on the narrow band around a few modes.

Step VI calls `treatment`, which picks one of the `sources`. A source gives the data of any band as `pieces`:
`recorded` from the spectra of whole time records, with their transients, and `averaged` from an FRF with one
of the `tapers`. `local` fits modes to pieces under the `weights` of their noise, `scatter` gives their
deviations, and `bands` does both for all modes. `review` drops the poles that leakage made and finds those
that it hid, by their `evidence`. `suspicion` tells whether an FRF has leaked at all, `cautions` words what is
left in doubt, and `smearing` puts a window on a model.
"""

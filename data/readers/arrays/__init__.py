"""MATLAB, NumPy, HDF5 and WAV files.

`containers` and `matlab` give named arrays, among which `variables` finds the `functions` with their `axes`,
or the `time_records`. What the user has `stated` overrules the guess.
"""

"""Many results in a row.

`tracks.track` pairs the modes of each test with those before (`matching`), and flags those that leave
their `limits`.
"""

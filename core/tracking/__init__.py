"""Many results in a row.

`tracks.track` pairs the modes of each test with those before (`matching`), and flags those that leave
their `limits`, once the effect of `conditions` such as temperature is taken off.
"""

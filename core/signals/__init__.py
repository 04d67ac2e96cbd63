"""From time records to FRFs.

`estimation.estimate_frf` cuts blocks by the hits of a hammer (`impact`) or the `periods` of a shaker,
and averages their `spectra`.
"""

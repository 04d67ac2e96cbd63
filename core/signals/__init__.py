"""From time records to FRFs.

`estimation.estimate_frf` cuts blocks by the hits of a hammer (`impact`) or the `periods` of a shaker,
and averages their `spectra`. `takes` chooses the hits by their `faults`, and `setups` keeps the records
with an FRF that is assembled from several estimates.
"""

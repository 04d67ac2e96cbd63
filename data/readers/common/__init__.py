"""What all readers share.

`contents` is what each of them returns. `words`, `points` and `complex_pairs` say what names, units and
pairs of columns mean.
"""

"""What all readers share.

`contents` is what each of them returns, with `entries` that account for every column, and `adding` fills
both. `variables` are the named arrays of a file. `words`, `points` and `complex_pairs` say what names, units
and pairs of columns mean. `uneven` puts samples on an even grid.
"""

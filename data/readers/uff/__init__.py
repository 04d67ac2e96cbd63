"""Universal Files.

`reader.read_uff` sorts a file's `datasets` into `functions`, `geometry` and `modes`.
"""

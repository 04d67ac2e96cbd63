"""Universal Files.

`reader.read_uff` sorts a file's `datasets` into `functions` with their `windows`, `geometry` and `modes`.
"""

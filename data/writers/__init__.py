"""A result in other programs' formats.

`formats` lists them. `mode_tables` gives CSV, XLSX, JSON and MAT, and `uff` Universal Files, all as bytes.
"""

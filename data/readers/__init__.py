"""The parts of `read`.

`formats` tells a file by its content and hands it to `uff`, to one of the `programs` whose exports are known,
or else to `tables` or `arrays`. Each gives the `Contents` of `common`, `gathering` adds up those of all
files, and `assembly` makes one test of them.
"""

"""Getting at bytes safely, whatever they mean.

`sources` lists the files of paths, folders and uploads, `archives` unpacks them, and `npy` reads one
array. All keep to `limits`.
"""

"""Least squares for a modal model, whatever modes it is given.

`modal_fit.Fit` moves poles and vectors on weighted `lines`, `recovery` gives the whole shapes, and
`synthesis` the model's FRFs. `kernel_sums` and `pairing` are their linear algebra.
"""

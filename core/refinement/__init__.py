"""Step VI: the modes' values and intervals, and what to know of them.

`refine.refine` makes the `selection` from the poles that `choosing` finds, applies the engineer's edits and
`additions`, makes the `final_fit`, and `checks` the result against its data. `leak_free` joins the
fits of `leakage` to both the selection and the last fit. For records without a force, `output_only` does
all of this with the fits of `ambient`.
"""

"""The paper's five steps, one module and one function for each.

I `exhaustive`, II `bootstrap` (at the `order` that the SVC gives), III `clustering`, IV `trimming` and
V `classification`. The first two run the `subspace` estimator on `segments` of the band, as does the
`stabilization` diagram.
"""

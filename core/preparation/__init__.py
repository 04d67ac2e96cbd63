"""Before step I: which lines and channels are fitted, and how much each counts.

`prepared.prepare` gives the `Prepared` data that all steps share, from `screening` and `noise`.
`consistency` checks the signs of driving points, and reciprocity.
"""

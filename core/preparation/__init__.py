"""Before step I: which lines and channels are fitted, and how much each counts.

`preparing.prepare` gives the `prepared` data that all steps share, by `screening`, `noise` and `reduction`.
`consistency` checks the signs of driving points, and reciprocity. Both bootstraps average `runs` of lines.
"""

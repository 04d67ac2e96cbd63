"""Step VI: which candidates are modes, and their values and intervals.

`refine.refine` runs the `selection`, applies the engineer's edits, and makes the `final_fit`.
"""

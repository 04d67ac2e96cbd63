"""From what the files hold to one test.

Points get their `aliases`, and what the user has `stated` is applied. Signals that were `sampled_together`
get their `signal_roles` and become FRFs (`from_signals`), averaged as far as their `agreement` goes, with a
warning of any that is `unrelated` to the force. `matrix` places all FRFs by their points, on one of their
`grids` and in one of their `units`, with the `repeats` averaged. Signals that are all motions are a test
`without_force`.
"""

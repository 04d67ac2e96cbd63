"""Which poles a test has, judged on the lines around each and in the test's own FRFs.

A `window` of the `channels` fits one pole, and gives the `evidence` for it, also against a neighbour's
`drift`; `small` is their linear algebra. `choice.choose` applies the `rules` while the model's `growth` gives
a `trial` to the candidates that pass `screening`, and to what a `search` finds by `scanning`.
`multiplicity` counts the modes of a pole, and `reasons` puts verdicts into words.
"""

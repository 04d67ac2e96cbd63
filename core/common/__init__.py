"""What every layer shares, `data` and `dashboard` too.

`errors` has the two exceptions, `arrays` the array types and helpers, `running` progress and threads,
`words` counts and lists for messages, `notices` the mark of a warning, and `lazy` names that load on
first use.
"""

"""Views put together into whole pages.

`single_test.Dashboard` and `batch.BatchDashboard`, the `frames` around them, their `server`, and the `visits`
whose work it keeps for a reload.
"""

"""Views put together into whole pages.

`single_test.Dashboard` and `batch.BatchDashboard`, the `frames` around them, and their `server`.
"""

"""Many tests at once. `automodal.data` exports `run_batch`, `load_batch` and `Batch`."""

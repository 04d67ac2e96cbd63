"""The subcommands. Each imports what is slow to load inside its `run`, so that --help answers at once."""

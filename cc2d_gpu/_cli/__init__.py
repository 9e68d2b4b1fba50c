"""The `cc2d` command: one file for each subcommand, with `configure` and `run`."""

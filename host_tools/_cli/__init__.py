"""The `edge-lrcd` command: one module for each subcommand."""

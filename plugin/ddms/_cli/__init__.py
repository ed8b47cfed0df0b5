"""The `ddms` command: a module for each subcommand, which imports what it needs late."""

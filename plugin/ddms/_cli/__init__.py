"""This package is the `ddms` command, with a module for each subcommand.

Such a module has `add_arguments`, `run`, which returns the exit status, and `EXAMPLES`. The first
line of its docstring is its summary in `--help`. Each imports the heavy libraries only when it
runs.
"""

"""`python -m ddms` runs the `ddms` command."""

import sys

from ddms._cli.main import program

sys.exit(program())

"""The input: its pieces, the tiles that it is cut into, and reading their values as keys."""

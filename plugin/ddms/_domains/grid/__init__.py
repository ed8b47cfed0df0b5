"""A grid as a field: where its pieces lie, how it is cut into tiles, and what those give."""

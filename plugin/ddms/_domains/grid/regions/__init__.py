"""A grid's part in a flood: it builds the tiles' graphs, delivers results and measures regions."""

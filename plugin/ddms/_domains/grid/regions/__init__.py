"""A grid's part in a flood: the tiles' graphs, delivering results, and measuring regions."""

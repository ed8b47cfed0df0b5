"""Fields on grids: where their pieces lie, how they are cut into tiles, and what the tiles give."""

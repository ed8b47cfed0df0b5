"""How a grid is cut into tiles, and how each tile's values reach the thread that works on it.

`planning` chooses a `lattice` of tiles by the field's `roughness`, and `load_balance` gives each
tile to a rank. `reading` takes the values from a rank's pieces, and `transfer` sends them to the
tile's rank. `tiled_grid` puts these together for the engine.
"""

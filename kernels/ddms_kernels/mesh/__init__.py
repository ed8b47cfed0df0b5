"""Kernels that cut a mesh into tiles, and turn a tile into its Morse complex or its graph.

`partition` cuts the cells into tiles, and `extraction` copies one tile out of the mesh. Within a
tile, a *point* is an index into the tile's list of points, and a *vertex* is the same point
numbered by its position in the order of the sweep (see `vertices`). `stars` groups the cells into
lower stars. For each vertex, `gradient` builds the lower link and matches the cells of the lower
star. `skeleton` and `walls` then connect the critical cells. For regions, `descent` builds the
tile's graph and `measuring` weighs its points.

A *top* cell has the dimension of the mesh, and a *facet* has one dimension less. A *face* is a
2-cell, and a *volume* is a mesh of dimension 3.
"""

"""From a mesh's cells to tiles, and from a tile to its Morse complex or its graph.

`partition` cuts the cells into tiles, and `extraction` copies one out. There, a *vertex* is a point
by its place in the order of the sweep. `stars` files the cells under their vertices. For each
vertex, `gradient` builds its lower link and matches within it. `skeleton` and `walls` then connect
the critical cells.

A *top* cell has the dimension of the mesh, and a *facet* one less.
"""

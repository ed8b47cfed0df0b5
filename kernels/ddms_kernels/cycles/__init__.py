"""From a window of a grid around a pair to a cycle of that pair.

A cycle is *right* if it has no boundary, its highest point is the birth, and it first becomes a
boundary at the death. Until then it must also not be homologous to a cycle that is older than the
birth, nor to a sum of those and its twins'. That makes the cycles of the pairs that are alive at
one time independent. `surfaces` finds the cycles of one dimension less than the grid's, and `loops`
those of dimension 1 in a volume.
"""

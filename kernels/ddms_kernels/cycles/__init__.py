"""From a window of a grid around a pair to a cycle of that pair.

A cycle is *right* if it has no boundary, its highest point is the birth, and it first becomes a
boundary at the death. `surfaces` finds those of one dimension less than the grid's, and `loops`
those of dimension 1 in a volume.
"""

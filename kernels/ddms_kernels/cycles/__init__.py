"""Kernels that find a representative cycle of a persistence pair, in a window of a grid around it.

The *birth* and the *death* are the pair's two points. A cycle is *valid* for the pair if it has no
boundary, its highest point is the birth, and it first becomes a boundary at the death. Until the
death, it must also not be homologous to a cycle that is older than the birth, nor to a sum of such
cycles and of the cycles of other pairs with the same birth and death. That makes the cycles of all
the pairs that are alive at one time independent.

`finding` is the entry point. `surfaces` finds the cycles of one dimension less than the grid's, and
`loops` finds those of dimension 1 in a volume.
"""

"""The kernels that work on one tile of a regular grid.

For a diagram, `morse` builds the tile's Morse complex from its keys. It calls `gradient`,
`skeleton` and `walls`, in that order. These follow lookup tables, which `star`, `states`,
`matching` and `tables` compute once.

For regions, `descent` builds the tile's graph with the help of `ways` and `links`, and `measuring`
sums up the regions' sizes.
"""

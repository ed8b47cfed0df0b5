"""Basins, cores and levels, for any domain. `ddms_kernels.regions` has the definitions.

The diagram of dimension 0 gives the markers. A first pass over the tiles floods each, and glues
what stays open, up to the whole domain. The answers go back down the same tree of unions. A second
pass then floods each tile again, and paints its points.
"""

"""The stages that find basins, cores and levels on any domain.

The regions are the trees of a minimum spanning forest rooted at the kept minima, which is a
watershed cut. `ddms_kernels.regions` defines the terms.

The diagram of dimension 0 gives the kept minima, or markers. A first pass floods each tile, and
glues the open parts in a tree of unions, up to the whole domain. The outcomes of the open nodes
then travel back down that tree. A second pass floods each tile again, unless the first result was
kept, and hands the tile to the analysis.
"""

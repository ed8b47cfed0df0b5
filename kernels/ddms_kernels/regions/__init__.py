"""Kernels that find each point's basin, level and core from a tile's graph, on any domain.

The *markers* are the minima that are kept. Kruskal's algorithm takes the edges in the order of
(higher end, lower end), and skips each edge that would close a cycle or connect two markers. The
result is a minimum spanning forest rooted at the markers, also known as a watershed cut.

A marker's tree in that forest is its *basin*, or region, and the region's number is its *label*. A
point's *level* is the height at which it is flooded: that of the highest point on its path to the
marker. The *core* of a basin consists of its marker, and of the points whose level has a lower key
than the first edge from that basin to another.
"""

"""From a tile's graph to the basin, the level and the core of each point. Nothing here knows grids.

Take the edges in the order of (higher end, lower end), and skip each that closes a loop or joins
two *markers*, which are the minima that are kept. That leaves a tree for each marker: its *basin*.
A point's *level* is the highest point on its way to the marker. The *core* of a basin is its
marker, and the part whose level has a lower key than the first edge from that basin to another.
"""

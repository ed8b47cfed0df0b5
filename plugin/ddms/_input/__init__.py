"""The data that a rank is given, whether by a function, a file or a filter.

An *input* is a rank's share of a grid or a mesh, together with the geometry of its points. An input
consists of *pieces*, whose arrays may not have been read yet. A *patch* is a box of a piece that
has been read into memory.
"""

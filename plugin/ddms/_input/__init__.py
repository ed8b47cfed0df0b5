"""What a rank is given, whether by a function, a file or a filter.

An *input* is a rank's share of a grid or a mesh, with what places it in space. It has *pieces*,
which are arrays that may not have been read yet. A *patch* is a part of a piece, in memory.
"""
